"""A lookup must not read other runs, riders or drivers, least of all in a run that ANALYZE has not seen."""

import random
from pathlib import Path

import pytest

from tests.support.towns import AS_OF, random_town

RUNS, RIDERS = 30, 100
TABLES_THAT_GROW = {"candidate", "run_rider", "booking", "route", "request", "car", "passenger"}
ROWS_READ_SO_FAR = "SELECT sum(seq_tup_read + idx_tup_fetch) FROM pg_stat_xact_user_tables WHERE relname = ANY (%s)"


def rows_read(node):
    """From the tables that grow, whether they were kept or not."""
    read = (node["Actual Rows"] + node.get("Rows Removed by Filter", 0)) * node["Actual Loops"]
    own = read if node.get("Relation Name") in TABLES_THAT_GROW else 0
    return own + sum(map(rows_read, node.get("Plans", ())))


def pairs_compared_in_vain(node):
    own = node.get("Rows Removed by Join Filter", 0) * node["Actual Loops"]
    return own + sum(map(pairs_compared_in_vain, node.get("Plans", ())))


def test_a_runs_candidates_are_not_each_compared_with_all_its_riders(db, street, sql, rows):
    db.add_drivers(street.driver(f"d{n}", "AH") for n in range(5))
    db.add_riders(street.rider(f"r{n}", "BC") for n in range(200))
    db.match(as_of=AS_OF, dry_run=True)
    sql("ANALYZE")

    [([explained],)] = rows("EXPLAIN (ANALYZE, FORMAT JSON) SELECT * FROM uroad.candidates WHERE run_id = 1")

    assert pairs_compared_in_vain(explained["Plan"]) <= explained["Plan"]["Actual Rows"] == 1000


@pytest.mark.slow
def test_lookups_read_little_more_than_they_return(db, load, sql, rows):
    for table in TABLES_THAT_GROW:
        sql(f"ALTER TABLE uroad_private.{table} SET (autovacuum_enabled = off)")
    rng = random.Random(0)
    town = load(random_town(rng))
    names = list(town.junctions)
    db.build_index()
    db.add_drivers(town.driver(f"d{n}", rng.sample(names, 2), n % 600, 700) for n in range(6000))
    db.add_riders(town.rider(f"r{n}", rng.sample(names, 2), 5 * n + 9, 5 * n + 11) for n in range(RIDERS))
    assert db.match(as_of=AS_OF).matched == RIDERS
    sql("ANALYZE")
    sql((Path(__file__).parent / "clone_run.sql").read_text())
    sql("CALL pg_temp.clone_run(1, %s)", RUNS - 1)
    rows("SET enable_seqscan = off")  # At this scale, a whole table can honestly be cheaper than its index.
    [(driver_id,)] = rows("SELECT driver_id FROM uroad.matches WHERE rider_id = 'r50' AND run_id = 1")
    run, rider, driver = f"run_id = {RUNS}", "rider_id = 'r50'", f"driver_id = '{driver_id}'"
    lookups = [("runs", run, 2 * RIDERS), ("riders", rider, 0), ("drivers", driver, 0)]
    for view in ("candidates", "rider_funnel", "matches", "fairness", "match_routes"):
        lookups += [(view, where, 0) for where in (rider, driver, f"{run} AND {rider}", f"{run} AND {driver}")]
    lookups += [(view, run, 0) for view in ("rider_funnel", "matches", "fairness", "driver_routes")]
    lookups += [("unmatched_riders", run, RIDERS), ("unmatched_riders", rider, RUNS), ("driver_routes", driver, 0)]
    [(car_id,)] = rows(f"SELECT car_id FROM uroad.matches WHERE {run} AND {rider}")
    car = f"car_id = {car_id}"
    lookups += [("cars", where, 0) for where in (run, driver, car, f"{run} AND {driver}")]
    lookups += [("stops", car, 0), ("stops", rider, 0), ("matches", car, 0)]

    def rows_read_by_call(call):
        """A plan does not show what goes on inside these functions, but the transaction's counters do."""
        rows("BEGIN")
        [(before,)] = rows(ROWS_READ_SO_FAR, list(TABLES_THAT_GROW))
        assert rows(f"SELECT status FROM uroad.{call} WHERE match_id IS NOT NULL") == [("matched",)]
        [(after,)] = rows(ROWS_READ_SO_FAR, list(TABLES_THAT_GROW))
        rows("COMMIT")
        assert after > before
        return after - before

    def wasteful():
        calls = ("rider_result('r50')", f"driver_result('{driver_id}')")
        # A request has a booking in every run here, and these look for the active one among them.
        found = [(call, read) for call in calls if (read := rows_read_by_call(call)) > 8 + 2 * RUNS]
        for view, where, allowance in lookups:
            [([explained],)] = rows(f"EXPLAIN (ANALYZE, FORMAT JSON) SELECT * FROM uroad.{view} WHERE {where}")
            read, returned = rows_read(explained["Plan"]), explained["Plan"]["Actual Rows"]
            if read > 8 * returned + RUNS + allowance:
                found.append((view, where, read, returned))
        return found

    assert wasteful() == []
    sql("ANALYZE")
    assert wasteful() == []


def test_a_first_run_reads_no_more_for_each_booking_than_a_few_rows(db, dsn, sql, street):
    """The planner has last seen the tables of cars and bookings empty."""
    pairs = 300
    db.add_drivers([street.driver(f"d{n}", "AH", 20 * n, 20 * n + 15, person_id=f"d{n}") for n in range(pairs)])
    db.add_riders([street.rider(f"r{n}", "BC", 20 * n, 20 * n + 5, person_id=f"r{n}") for n in range(pairs)])
    sql("INSERT INTO uroad_private.setting VALUES ('horizon_hours', 200)")
    sql("VACUUM ANALYZE")

    assert db.match(as_of=AS_OF).matched == pairs

    db._database.execute("SELECT pg_stat_force_next_flush()")
    read = sql(
        "SELECT relname, seq_tup_read + idx_tup_fetch AS rows FROM pg_stat_user_tables WHERE relname = ANY (%s)",
        ["car", "passenger", "booking", "engagement", "run_rider"],
    )
    assert pairs <= max(row["rows"] for row in read) < 30 * pairs, read
