"""Gathers the answers of `uroad why`: what became of a rider in a run, and why. The reasoning itself is in SQL."""

import psycopg

from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import one_line


def explain_rider(database: Database, rider_id: str, run_id: int | None) -> Record:
    """Returns the rider's funnel and outcome and, if they were not matched, the nearest misses."""
    outcome = _outcome(database, rider_id, run_id)
    outcome["booking_status"] = database.value(
        "SELECT (SELECT status FROM uroad.matches WHERE run_id = %s AND rider_id = %s)", [outcome["run_id"], rider_id]
    )
    if outcome["reason"] is None:
        return outcome | {"nearest_misses": []}
    try:
        misses = database.records("SELECT * FROM uroad.nearest_misses(%s, %s)", [outcome["run_id"], rider_id])
    except psycopg.errors.RaiseException as refusal:  # The run was purged, the rider erased or the network replaced.
        raise UroadError(
            f"{refusal.diag.message_primary} The run gave the reason {outcome['reason']}: {outcome['explanation']}"
        ) from None
    return outcome | {"nearest_misses": misses}


def explain_pair(database: Database, rider_id: str, driver_id: str, run_id: int | None) -> Record:
    """Returns whether the pair kept each rule, whether it was chosen, and which riders the driver got."""
    outcome = _outcome(database, rider_id, run_id)
    rules = database.records("SELECT * FROM uroad.explain_pair(%s, %s, %s)", [outcome["run_id"], rider_id, driver_id])
    riders = "SELECT ARRAY(SELECT rider_id FROM uroad.rider_funnel WHERE run_id = %s AND driver_id = %s ORDER BY 1)"
    given_to = database.value(riders, [outcome["run_id"], driver_id])
    return {
        "run_id": outcome["run_id"],
        "rider_id": rider_id,
        "driver_id": driver_id,
        "candidate": all(rule["holds"] for rule in rules),
        "chosen": outcome["driver_id"] == driver_id,
        "driver_given_to": min(given_to, default=None),
        "driver_given_to_all": given_to,
        "rules": rules,
    }


def _outcome(database: Database, rider_id: str, run_id: int | None) -> Record:
    database.use_local_time()
    wanted = {"rider_id": rider_id, "run_id": run_id}
    outcomes = database.records(statement("reporting.rider_outcome"), wanted)
    if not outcomes:
        _refuse_a_mistaken_id(database, rider_id)
        # This call only raises the right error: there is no such rider or run, or the rider took no part.
        database.execute("SELECT FROM uroad.nearest_misses(%(run_id)s::int, %(rider_id)s)", wanted)
    return outcomes[0]


def _refuse_a_mistaken_id(database: Database, given_id: str) -> None:
    """Refuses a person's or a driver's id, which is easily given instead of a rider's, and says which it is."""
    found = database.record(statement("reporting.what_an_id_names"), {"id": given_id})
    if found["is_rider"]:
        return
    refusal = f'There is no rider "{one_line(given_id)}".'
    if rides := found["latest_rides"]:
        raise UroadError(f"{refusal} That is a person, whose latest rides are: {one_line(', '.join(rides))}.")
    if found["is_driver"]:
        raise UroadError(f"{refusal} That is a driver; uroad.driver_outcomes shows what became of their offer.")
    if found["is_person"]:
        raise UroadError(f"{refusal} That is a person who has asked for no ride.")
