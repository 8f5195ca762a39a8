"""Who takes part in a run, and what it stores and prints."""

import json
import random
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.towns import AS_OF, at, random_town
from uroad_db import UroadError
from uroad_db.database.arrays import array_literal
from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.matching.pool import freeze, read_options
from uroad_db.matching.pruning import pruning_parameters
from uroad_db.routing.graph import LENGTH
from uroad_db.routing.navigator import choose_navigator
from uroad_db.travel.terms import read_terms

DAY = 24 * 60


def test_the_horizon_includes_both_ends(street, db, sql):
    before, beyond = at(0, microseconds=-1), at(DAY, microseconds=1)
    db.add_drivers(
        [
            street.driver(name, "AB", departs, 2 * DAY)
            for name, departs in [("gone", before), ("first", 0), ("last", DAY), ("later", beyond)]
        ]
    )
    windows = {"closed": (-9, before), "closing": (-9, 0), "opening": (DAY, 2 * DAY), "later": (beyond, 2 * DAY)}
    db.add_riders([street.rider(name, "AB", *window) for name, window in windows.items()])

    run = db.match(as_of=AS_OF)

    assert (run.riders, run.drivers) == (2, 2)
    assert {(row["rider_id"], row["driver_id"]) for row in db.matches()} == {("closing", "first"), ("opening", "last")}


def test_a_live_run_leaves_time_to_tell_everyone(street, db):
    now = datetime.now(UTC)
    db.add_drivers([street.driver("leaving", "AB", 1, start=now), street.driver("later", "AB", 30, start=now)])
    run = db.match()
    assert run.drivers == 1
    assert timedelta(minutes=2) <= run.as_of - now < timedelta(minutes=20)


def test_matched_requests_leave_the_pool_and_a_dry_run_changes_nothing(street, db, sql):
    db.add_drivers([street.driver("d", "AH")])
    db.add_riders([street.rider("near", "BC"), street.rider("backwards", "CB")])
    runs = [db.match(as_of=AS_OF, dry_run=dry_run) for dry_run in (True, False, False)]

    assert [(run.riders, run.drivers, run.matched) for run in runs] == [(2, 1, 1), (2, 1, 1), (1, 0, 0)]
    assert sql("SELECT run_id, rider_id FROM uroad.matches") == [{"run_id": 2, "rider_id": "near"}]
    assert [row["reason"] for row in db.unmatched(2)] == ["candidates_taken"]


def test_it_prints_the_funnel_and_the_totals(street, db, uroad):
    db.add_drivers([street.driver("fits", "AH"), street.driver("too late", "AH", 30), street.driver("far", "HG", 0, 2)])
    db.add_riders([street.rider("r", "CB", 0, 10)])

    printed = json.loads(uroad("match", "--as-of", "2027-03-01 07:00", "--dry-run", "--format", "json").stdout)
    text = uroad("match", "--as-of", AS_OF.isoformat(), "--rate-per-km", "0.5").stdout

    funnel = [(stage["stage"], stage["pairs_in"], stage["pairs_out"]) for stage in printed["stages"]]
    assert funnel == [("time", 3, 2), ("euclid", 2, 1), ("pickup", 1, 1), ("return", 1, 1), ("assign", 1, 1)]
    totals = {
        "run_id": 1,
        "router": "pgrouting",
        "riders": 1,
        "drivers": 3,
        "candidates": 1,
        "matched": 1,
        "total_detour_m": 2000,
    }
    assert printed.items() >= totals.items()
    assert "Matched 1 of 1 rider" in text
    assert "total price 1.50" in text


def test_settings_hold_until_a_flag_overrides_them_for_one_run(street, db, uroad):
    uroad("config", "set", "speed_kmh", "30")
    assert [db.match(speed_kmh=speed).speed_kmh for speed in (None, 45, None)] == [30, 45, 30]
    assert "between 1 and 1000" in uroad("config", "set", "speed_kmh", "-1", status=1).stderr
    assert "The settings are speed_kmh" in uroad("config", "get", "sped", status=1).stderr


@pytest.mark.parametrize(
    ("start", "advice"),
    [("2020-01-01T08:00:00-08:00", "in the past"), ("2099-01-01T08:00:00-08:00", "beyond the horizon")],
)
def test_a_run_without_anybody_says_why(start, advice, street, db, uroad):
    db.add_drivers([street.driver("d", "AB", start=datetime.fromisoformat(start))])
    notices = uroad("match").stderr
    assert "No riders take part: none are stored" in notices
    assert advice in notices
    assert f"--as-of {start}" in notices


def test_past_the_limit_on_candidates_it_stops_and_books_nothing(street, db, uroad, sql):
    db.add_drivers([street.driver(f"d{n}", "AH") for n in range(3)])
    db.add_riders([street.rider(f"r{n}", "BC") for n in range(3)])
    uroad("config", "set", "max_candidates", 8)
    with pytest.raises(UroadError, match=r"more than 8 candidates.*max_candidates"):
        db.match(as_of=AS_OF)
    assert sql("SELECT status FROM uroad.runs") == [{"status": "failed"}]
    assert not sql("SELECT FROM uroad.candidates UNION ALL SELECT FROM uroad.matches")

    uroad("config", "set", "max_candidates", 9)
    assert db.match(as_of=AS_OF).matched == 3


def test_the_shipped_queries_use_the_gist_indexes_on_a_day_of_requests(load, db, dsn):
    rng = random.Random(0)
    town = load(random_town(rng, size=60, width_m=40_000))
    names = list(town.junctions)
    db.build_index()
    db.add_drivers(town.driver(f"d{n}", rng.sample(names, 2), t := rng.uniform(0, DAY), t + 40) for n in range(10_000))
    db.add_riders(town.rider(f"r{n}", rng.sample(names, 2), t := rng.uniform(0, DAY), t + 10) for n in range(2000))

    with Database(dsn) as database, database.holding_network() as network:
        options = read_options(database, read_terms(database), AS_OF)
        pool = freeze(choose_navigator(database, network), options)
        batch = pool.riders.version[pool.rider_details.starts_us.argsort()[1000:1020]]
        parameters = pruning_parameters(pool, options, 1) | {"riders": array_literal(batch), "most_pairs": None}
        with database.connection.transaction():
            database.execute(statement("matching.prune_settings"))
            pruning_scans = scans(database, "matching.prune", parameters)
        horizon = {"as_of": at(600), "horizon_hours": 1, "metric": LENGTH, "network_id": network["network_id"]}
        pool_scans = scans(database, "matching.pool", horizon)

    assert all(
        part in pruning_scans["driver_reach"]["Index Cond"]
        for part in ("tstzrange", "origin_plane", "destination_plane")
    )
    assert 0 < pruning_scans["driver_reach"]["Actual Rows"] < 1000
    assert set(pool_scans) == {"rider_reach", "request_start", "request_flexible", "request_pkey"}
    assert pool_scans["request_pkey"]["Actual Loops"] == 0  # It looks up those in booked cars, and there are none.


def scans(database, query, parameters):
    """The plan's index scans, by the name of the index."""
    [explained] = database.value(f"EXPLAIN (ANALYZE, FORMAT json) {statement(query)}", parameters)
    nodes = [explained["Plan"]]
    for node in nodes:
        nodes.extend(node.get("Plans", ()))
    return {node["Index Name"]: node for node in nodes if "Index Name" in node}
