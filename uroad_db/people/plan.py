"""Makes a day's requests, there and back, from the staff list."""

from collections import Counter
from datetime import date

import numpy as np

from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import counted
from uroad_db.importing.pipeline import NAMED_ROWS
from uroad_db.requests.intake import refresh_statistics, warn_of_doubtful
from uroad_db.requests.trips import measure_trips
from uroad_db.routing.navigator import Navigator, choose_navigator
from uroad_db.travel.snapped_trips import snap_trips
from uroad_db.travel.terms import Terms, read_terms

OUTCOMES = ("added", "updated", "unchanged", "left_alone", "withdrawn")


def plan_day(database: Database, day: date) -> Record:
    """Stores all of a day's requests, or none. Returns how many commuters travel, and the count of each outcome."""
    if not database.value("SELECT EXISTS (SELECT FROM commuter)"):
        raise UroadError("The list of commuters is empty. Fill it with `uroad commuters import FILE`.")
    outcomes = Counter[str]()
    versions: dict[str, list[int]] = {"driver": [], "rider": []}
    with database.holding_network() as network:
        navigator, terms = choose_navigator(database, network), read_terms(database)
        with database.connection.transaction():
            database.execute("SELECT lock_imports()")  # The list stays as it is until the requests are stored.
            trips = _measure_commutes(navigator, terms, day)
            for kind in versions:
                wanted = trips | {"kind": kind, "day": day, "terms": terms.literal}
                for row in database.records(statement("people.plan_requests"), wanted):
                    if row["outcome"] == "refused":
                        raise UroadError(f"{day} cannot be planned, so nothing was stored: {row['problem']}.")
                    outcomes[row["outcome"]] += row["requests"]
                    versions[kind] += row["versions"]
        refresh_statistics(database, outcomes["added"])
        measure_trips(navigator, terms.time_metric, np.array(versions["driver"] + versions["rider"], dtype=np.int64))
        for kind, of_kind in versions.items():
            warn_of_doubtful(database, kind, terms, np.array(of_kind, dtype=np.int64))
    return {"date": day, "commuters": len(trips["keys"]) // 2} | {outcome: outcomes[outcome] for outcome in OUTCOMES}


def advise_on_matching(database: Database, day: date) -> str | None:
    """Returns advice on how to book a planned day. A run books a round trip only if its horizon has both rides."""
    database.use_local_time()
    found = database.record(statement("people.day_in_horizon"), {"day": day})
    if found["first_start"] is None:
        return None
    if found["is_within_horizon"]:
        return "Next, book the cars with `uroad match`."
    command = f"`uroad match --as-of {found['first_start']:%Y-%m-%dT%H:%M}`"
    if found["has_passed"]:
        return f"Those trips are past, so a plain `uroad match` skips them. To replay them, run {command}."
    return (
        "A plain `uroad match` would not see all of that day now, as it looks only as far ahead as the setting "
        f"horizon_hours. To book it, run {command}."
    )


def _measure_commutes(navigator: Navigator, terms: Terms, day: date) -> Record:
    """Measures the trips of those who travel on that day, as parallel arrays: all to work, and then all home."""
    database = navigator.database
    query = "SELECT commuter_key, person_id, ARRAY[home_lon, home_lat, work_lon, work_lat] FROM commuters_on(%s)"
    commuters = database.connection.execute(query, [day]).fetchall()
    keys, nodes, off_network = [], [], []
    for (key, person_id, _), snapped in zip(commuters, snap_trips(database, [c[2] for c in commuters]), strict=True):
        if snapped.reason:
            off_network.append(person_id)
        else:
            keys.append(key)
            nodes.append(snapped[:2])
    if off_network:
        database.feedback.notify(
            f"Left out {counted(len(off_network), 'commuter')} whose home or work is off the current network, "
            f"such as {', '.join(map(repr, sorted(off_network)[:NAMED_ROWS]))}."
        )
    home, work = np.array(nodes, dtype=np.int64).reshape(-1, 2).T
    lengths_cm, times = navigator.measure_legs(terms.time_metric, np.r_[home, work], np.r_[work, home])
    to_work = [True] * len(keys) + [False] * len(keys)
    return {"keys": keys * 2, "to_work": to_work, "trips_cm": lengths_cm.tolist(), "trip_times": times.tolist()}
