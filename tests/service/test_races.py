"""What happens beside a run. Gates hold the run at the point that matters."""

from datetime import timedelta

import psycopg
import pytest

from tests.support.gates import PATIENCE_S, blocked, wait_until
from tests.support.service import booked, driver, insertion, public_rows, rider, run_statuses, statuses
from tests.support.towns import draw, write_requests
from uroad_db.database.session import Database
from uroad_db.matching.solve.decision import Decision
from uroad_db.requests.erase import erase

CAR_COLUMNS = "run_id, terms_id, as_of, driver_key, driver_version, status, seats, riders"
PASSENGER_COLUMNS = "car_id, rider_version, seat, seats, pair_price"


@pytest.fixture
def three_drivers(db, street):
    """For rider r, their detours are 0, 2 and 4 km."""
    db.add_drivers([driver("best", "BH"), driver("second", "CH"), driver("third", "DH")])
    db.add_riders([rider("r", "BE")])


@pytest.mark.slow
def test_processes_that_chose_the_same_pairs_book_them_once(db, dsn, street, gate, spawn):
    db.add_drivers([driver(f"d{n}") for n in range(6)])
    db.add_riders([rider(f"r{n}") for n in range(4)])
    stop = gate(dsn).on("AFTER INSERT ON uroad_private.candidate")
    runs = [spawn(dsn, "match") for _ in range(3)]
    stop.reached(3)

    stop.open()

    assert sorted("Matched 4 of" in run.ends().stdout for run in runs) == [False, False, True]
    riders, drivers = zip(*booked(dsn), strict=True)
    assert len(riders) == len(set(riders)) == len(set(drivers)) == 4


@pytest.mark.parametrize(
    ("rider_key", "driver_key", "first_status", "index"),
    [
        ("rider_key", "-1", "active", "one_booking_a_rider"),
        ("rider_key", "driver_key", "declined", "declined_pair_stays_apart"),
    ],
)
def test_the_table_itself_refuses_a_second_booking(three_drivers, db, sql, rider_key, driver_key, first_status, index):
    db.match()
    if first_status == "declined":
        db.decline(1)
    rest = "run_id, car_id, rider_version, driver_version, pickup_cm, return_cm, booked_at"

    with pytest.raises(psycopg.errors.UniqueViolation, match=index):
        sql(
            f"INSERT INTO uroad_private.booking (rider_key, driver_key, passenger_key, {rest}) "
            f"SELECT {rider_key}, {driver_key}, -1, {rest} FROM uroad_private.booking"
        )


@pytest.mark.parametrize(
    ("table", "columns", "values", "constraint"),
    [
        ("car", CAR_COLUMNS, CAR_COLUMNS, "one_car_a_driver"),
        ("passenger", PASSENGER_COLUMNS, "car_id, -1, seat, seats, 0", "one_rider_a_seat"),
        ("passenger", PASSENGER_COLUMNS, "car_id, -1, 2, seats, 0", "seat_exists"),
        ("passenger", PASSENGER_COLUMNS, "car_id, -1, 2, 2, 0", "passenger_car_id_seats_fkey"),
    ],
    ids=["a second car", "a taken seat", "a seat too many", "a larger car"],
)
def test_the_tables_themselves_refuse_to_overbook_a_driver(three_drivers, db, sql, table, columns, values, constraint):
    db.match()

    with pytest.raises(psycopg.IntegrityError, match=constraint):
        sql(f"INSERT INTO uroad_private.{table} ({columns}) SELECT {values} FROM uroad_private.{table}")


@pytest.mark.parametrize("how", ["cancels", "changes by import", "changes by INSERT", "is booked and declined"])
def test_a_rider_whose_driver_becomes_unavailable_gets_the_best_one_left(three_drivers, db, dsn, sql, held_run, how):
    finish = held_run()
    if how == "cancels":
        db.cancel_driver("best")
    elif how == "changes by import":
        db.add_drivers([driver("best", "HA")])
    elif how == "changes by INSERT":
        sql(*insertion(driver("best", "BH", 5)))
    else:
        db.match()
        db.decline(1)

    assert finish().total_detour_m == 2000
    assert booked(dsn) == [("r", "second")]


def test_the_second_choice_is_checked_too(three_drivers, db, dsn, held_run):
    finish = held_run()
    db.cancel_driver("best")
    db.cancel_driver("second")
    finish()

    assert booked(dsn) == [("r", "third")]


@pytest.mark.parametrize("how", ["cancels", "changes"])
def test_a_driver_whose_rider_becomes_unavailable_gets_the_best_one_left(db, dsn, sql, street, held_run, how):
    db.build_index()  # So the new choice needs a new route.
    db.add_drivers([driver("d", "CH")])
    db.add_riders([rider("best", "CE"), rider("second", "BE"), rider("third", "AE")])
    finish = held_run()
    db.cancel_rider("best") if how == "cancels" else db.add_riders([rider("best", "CE", 0, 600, 1)])
    finish()

    assert booked(dsn) == [("second", "d")]
    assert {row["rider_id"]: row["reason"] for row in db.unmatched()}["best"] == "withdrawn_during_run"
    assert sql("SELECT length_m FROM uroad.match_routes WHERE leg = 'pickup'") == [{"length_m": 1000}]


def test_a_cancellation_not_yet_committed_is_waited_for(three_drivers, dsn, sql, beside):
    with psycopg.connect(dsn) as application:
        application.execute("SELECT uroad.cancel_driver('best')")
        run = beside("match")
        wait_until(lambda: blocked(sql))
    run.result(PATIENCE_S)

    assert booked(dsn) == [("r", "second")]


def test_a_cancellation_or_change_that_meets_the_booking_comes_after_it(three_drivers, dsn, sql, gate, beside):
    stop = gate(dsn).before_commit_of_run()
    run = beside("match")
    stop.reached()
    change = beside("add_riders", [rider("r", "BF")])
    wait_until(lambda: blocked(sql) == 2)
    cancel = beside("cancel_driver", "best")
    wait_until(lambda: blocked(sql) == 3)
    stop.open()

    assert run.result(PATIENCE_S).matched == 1
    assert "is matched, so it cannot change" in str(change.exception(PATIENCE_S))
    assert cancel.result(PATIENCE_S) == 1
    assert statuses(dsn) == {"best": "cancelled", "second": "open", "third": "open", "r": "open"}


@pytest.mark.parametrize("action", [("SELECT uroad.cancel_driver('best')",), insertion(driver("best", "HA"))])
def test_a_snapshot_from_before_the_booking_cannot_get_around_it(three_drivers, db, dsn, action):
    with psycopg.connect(dsn) as application:
        application.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        application.execute("SELECT 1 FROM uroad.drivers")
        db.match()
        with pytest.raises(psycopg.errors.SerializationFailure):
            application.execute(action[0], action[1:] or None)

    assert booked(dsn) == [("r", "best")]


def set_departure(sql, driver_id, time_sql):
    """Stands in for the passing of time."""
    sql(f"UPDATE uroad_private.request SET starts_at = {time_sql} WHERE request_id = %s", driver_id)


def test_a_live_run_books_no_driver_who_left_while_it_worked(three_drivers, dsn, sql, held_run):
    finish = held_run()
    set_departure(sql, "best", "now()")
    finish()

    assert booked(dsn) == [("r", "second")]


def test_a_live_run_books_no_driver_who_left_while_it_re_solved(three_drivers, db, dsn, sql, held_run, monkeypatch):
    choose_again = Decision.choose_again

    def choose_slowly(*arguments):
        decision = choose_again(*arguments)
        set_departure(sql, "second", "now()")
        return decision

    monkeypatch.setattr(Decision, "choose_again", choose_slowly)
    finish = held_run()
    db.cancel_driver("best")

    assert finish().matched == 0
    assert booked(dsn) == []


def test_a_live_run_leaves_out_a_driver_within_the_notice(db, dsn, sql, street):
    now = sql("SELECT now()")[0]["now"]
    db.add_drivers([driver("leaving", start=now + timedelta(minutes=1.9)), driver("later", "CH")])
    db.add_riders([rider("r", start=now)])

    assert db.match().drivers == 1
    assert booked(dsn) == [("r", "later")]


def test_intake_goes_on_while_a_run_searches(three_drivers, dsn, sql, gate, beside, spawn, tmp_path):
    stop = gate(dsn).in_pgrouting()
    run = beside("match")
    stop.reached()
    beside("build_index").result(PATIENCE_S)  # The import then measures without passing the gate.

    spawn(dsn, "drivers", "import", write_requests(tmp_path / "d.csv", [driver("new"), driver("third", "EH")])).ends()
    sql("SET lock_timeout = '60s'")
    sql(*insertion(rider("late")))
    sql("SELECT uroad.cancel_driver('second')")

    assert run_statuses(dsn) == ["running"]
    stop.open()
    assert (run.result(PATIENCE_S).riders, booked(dsn)) == (1, [("r", "best")])


def test_a_reindex_during_the_search_holds_up_the_run_only_briefly(three_drivers, dsn, sql, gate, beside, threads):
    stop = gate(dsn).in_pgrouting()
    run = beside("match")
    stop.reached()
    with psycopg.connect(dsn, autocommit=True, options=f"-c lock_timeout={PATIENCE_S}s") as admin:
        reindex = threads.submit(admin.execute, "REINDEX TABLE uroad_private.node")
        wait_until(lambda: blocked(sql) == 2)
        stop.open()
        reindex.result()

    assert run.result(PATIENCE_S).matched == 1


def test_intake_goes_on_while_an_erasure_waits_for_a_run(three_drivers, dsn, sql, gate, beside, threads):
    stop = gate(dsn).in_pgrouting()
    beside("match")
    stop.reached()
    with Database(dsn) as database:
        erasure = threads.submit(erase, database, drivers=["third"], riders=[], people=[])
        wait_until(lambda: blocked(sql) == 2)

        intake = beside("add_riders", [rider("late")], measure=False)
        wait_until(lambda: intake.done() or blocked(sql) == 3)
        went_on = intake.done()
        stop.open()
        erasure.result(PATIENCE_S)

    assert went_on


def test_readers_see_nothing_of_a_run_until_they_see_all_of_it(three_drivers, db, dsn, gate, beside):
    db.build_index()
    before = public_rows(dsn)
    stop = gate(dsn).before_commit_of_run()
    run = beside("match")
    stop.reached()

    during = public_rows(dsn)
    stop.open()
    run.result(PATIENCE_S)
    after = public_rows(dsn)

    assert [(row["status"], row["matched"]) for row in during["runs"]] == [("running", None)]
    assert during | {"runs": []} == before
    assert [len(after[view]) for view in ("candidates", "matches", "run_stages", "match_routes")] == [3, 1, 5, 3]


def test_a_new_network_waits_for_the_run_on_the_old_one(three_drivers, dsn, sql, held_run, beside, tmp_path):
    finish = held_run()
    loading = beside("load_network", draw("A---B---C---D---E---F---G---H", BC=1500).write(tmp_path / "new"))
    wait_until(lambda: blocked(sql) == 2)

    assert finish().matched == 1
    assert loading.result(PATIENCE_S)["network_id"] == 2


def test_an_insert_during_a_load_does_not_wait_and_is_matched_on_the_new_network(
    db, dsn, sql, street, gate, beside, tmp_path
):
    db.add_drivers([driver("d")])
    stop = gate(dsn).on("AFTER INSERT ON uroad_private.request FOR EACH ROW", when="NEW.request_id = 'd'")
    loading = beside("load_network", draw("A---B---C---D---E---F---G---H", BC=1500).write(tmp_path / "new"))
    stop.reached()
    sql("SET lock_timeout = '60s'")
    sql(*insertion(rider("r")))
    stop.open()
    loading.result(PATIENCE_S)

    db.match()

    assert sql("SELECT rider_trip_m FROM uroad.matches") == [{"rider_trip_m": 1500}]
