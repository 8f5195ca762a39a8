"""A car that gains and loses riders after it is booked. On the street, a minute is a kilometre."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from tests.support.service import SOON, booked, driver, insertion, public_rows, rider, statuses
from tests.support.towns import at, draw
from uroad_db.database.session import Database
from uroad_db.matching.watch import Watcher

PROMISED = ("match_id", "car_id", "price", "departs_at", "pickup_at", "dropoff_at", "driver_arrives_at")


def promises(db):
    return {m["rider_id"]: {name: m[name] for name in PROMISED} for m in db.matches() if m["status"] == "active"}


def minutes(promise, start=SOON):
    return [(promise[name] - start) / timedelta(minutes=1) for name in PROMISED[3:]]


@pytest.fixture
def book_two(db, street):
    """The driver fetches bob from A, a detour of 2 km, and then ann. Alone, ann would be fetched at minute 1."""

    def book(start=SOON, **more):
        db.add_drivers([driver("d", "BH", seats=3, start=start, **more)])
        db.add_riders([rider("ann", "CG", start=start), rider("bob", "AF", 0, 1, start=start)])
        db.match(as_of=start)
        return promises(db)

    return book


def test_riders_share_the_fare_and_the_driver_is_told_of_each(book_two, db, dsn, sql):
    told = book_two()

    # The fare is 6 km with riders and 2 km of detour. Alone they would pay 4.00 and 7.00.
    assert [told[name]["price"] for name in ("ann", "bob")] == [Decimal("2.90"), Decimal("5.09")]
    assert [minutes(told[name]) for name in ("ann", "bob")] == [[0, 3, 7, 8], [0, 1, 6, 8]]
    assert sql("SELECT rider_id, status, price FROM uroad.driver_result('d')") == [
        {"rider_id": name, "status": "matched", "price": told[name]["price"]} for name in ("bob", "ann")
    ]
    assert sql("SELECT cars, matched, fares, vehicle_km_saved FROM uroad.daily_totals") == [
        {"cars": 1, "matched": 2, "fares": Decimal("7.99"), "vehicle_km_saved": 7}
    ]

    assert db.cancel_driver("d") == min(promise["match_id"] for promise in told.values())
    assert statuses(dsn) == {"d": "cancelled", "ann": "open", "bob": "open"}
    assert sql("SELECT status FROM uroad.cars") == [{"status": "cancelled"}]
    assert sql("SELECT * FROM uroad.stops") == []


def test_later_runs_fill_spare_seats_and_count_only_what_they_add(db, dsn, street, sql, changes):
    db.add_drivers([driver("d", "BH", seats=3)])
    db.add_riders([rider("ann", "CG")])
    db.match()
    before = promises(db)["ann"]
    db.add_riders([rider("bob", "AF", 0, 1)])

    assert db.match(dry_run=True).matched == 1
    assert (promises(db), changes()) == ({"ann": before}, [])

    run = db.match()
    after = promises(db)
    assert (run.matched, run.cars, run.total_detour_m) == (1, 1, 2000)
    assert (minutes(before), minutes(after["ann"])) == ([0, 1, 5, 6], [0, 3, 7, 8])
    assert (after["ann"]["match_id"], after["bob"]["car_id"]) == (before["match_id"], before["car_id"])
    assert [(message["match_id"], message["car_id"]) for message in changes()] == [(1, before["car_id"])]

    db.add_riders([rider("cy", "DE"), rider("dee", "DE")])
    assert db.match(as_of=at(0, SOON, microseconds=1)).matched == 0
    assert (db.match(as_of=SOON).matched, db.match().matched, len(booked(dsn))) == (1, 0, 3)


def test_a_booked_car_grows_in_a_run_that_has_too_many_cars_to_list(db, street, uroad):
    db.add_drivers([driver("d", seats=4)])
    db.add_riders([rider("first")])
    db.match()
    db.add_riders([rider(f"r{n}") for n in range(8)])
    uroad("config", "set", "max_cars", 3)

    run = db.match()

    assert (run.optimal, run.matched_at_most) == (False, 3)
    assert run.matched > 0


def test_under_watch_riders_who_come_one_by_one_share_a_car(db, dsn, street, sql):
    with Database(dsn) as database:
        watcher = Watcher(database)

        def matched_after(change):
            change()
            return sum(run.matched for run in iter(watcher.run_if_changed, None))

        assert matched_after(lambda: sql(*insertion(driver("d", seats=3)))) == 0
        assert [matched_after(lambda n=n: sql(*insertion(rider(f"r{n}")))) for n in range(4)] == [1, 1, 1, 0]
        assert matched_after(lambda: db.cancel_rider("r1")) == 1

    assert booked(dsn) == [("r0", "d"), ("r2", "d"), ("r3", "d")]
    assert sql("SELECT riders FROM uroad.cars") == [{"riders": 3}]


@pytest.mark.parametrize("leaving", ["cancelled", "declined"])
def test_a_car_that_loses_a_rider_is_planned_again_as_it_was_booked(leaving, book_two, db, dsn, sql, uroad, changes):
    before = book_two()
    for name, value in {"speed_kmh": 30, "rate_per_km": 5, "stop_seconds": 60, "travel_times": "roads"}.items():
        uroad("config", "set", name, value)

    db.cancel_rider("bob") if leaving == "cancelled" else db.decline(before["bob"]["match_id"])

    [after] = promises(db).values()
    assert (minutes(after), after["price"]) == ([0, 1, 5, 6], 4)
    assert [after[name] for name in ("match_id", "car_id")] == [before["ann"][name] for name in ("match_id", "car_id")]
    assert [(message["rider_id"], message["status"]) for message in changes()] == [("ann", "active")]
    assert statuses(dsn) == {"d": "matched", "ann": "matched", "bob": leaving.replace("declined", "open")}
    assert sql("SELECT riders, detour_m, detour_minutes FROM uroad.cars") == [
        {"riders": 1, "detour_m": 0, "detour_minutes": 0}
    ]
    [ended] = [match for match in db.matches() if match["status"] == leaving]
    assert {name: ended[name] for name in PROMISED} == before["bob"]

    db.decline(after["match_id"])
    assert statuses(dsn)["d"] == "open"


@pytest.mark.parametrize("travel_times", ["flat", "roads"])
def test_a_car_is_planned_again_after_its_run_is_purged_and_its_network_replaced(
    travel_times, book_two, db, load, uroad
):
    uroad("config", "set", "travel_times", travel_times)
    uroad("speeds", "import", "-", stdin="highway,speed_kmh\nresidential,60")
    book_two()
    uroad("purge", "--older-than-days", 0)
    load(draw("A---B---C---D---E---F---G---H---I", CD=1500))
    db.add_riders([rider("cy", "HA", price=1)])
    db.match()

    db.cancel_rider("bob")

    [after] = promises(db).values()
    assert (minutes(after), after["price"]) == ([0, 1, 5, 6], 4)


def test_a_car_that_grows_on_new_terms_costs_those_aboard_no_more(db, street, uroad):
    db.add_drivers([driver("d", "BH", seats=3)])
    db.add_riders([rider("ann", "CG", price=4)])
    db.match()
    db.add_riders([rider("bob", "AF", 0, 5)])

    db.match(rate_per_km=3, speed_kmh=30)

    # The fare is 24.00, and alone they would pay 4.00 and 21.00.
    assert {name: told["price"] for name, told in promises(db).items()} == {
        "ann": Decimal("3.84"),
        "bob": Decimal("20.16"),
    }
    db.cancel_rider("bob")
    assert promises(db)["ann"]["price"] == 4


def test_a_car_is_planned_again_to_leave_no_sooner_than_the_notice(book_two, db, uroad):
    book_two(departs_by=at(120, SOON))
    uroad("config", "set", "notice_minutes", 240)
    first = datetime.now(UTC)

    db.cancel_rider("bob")

    assert first <= promises(db)["ann"]["departs_at"] - timedelta(hours=4) <= datetime.now(UTC)


@pytest.mark.parametrize(("hours_earlier", "notice_minutes"), [(4, 2), (0, 240)], ids=["it has left", "nothing fits"])
def test_a_car_that_cannot_be_planned_again_keeps_the_times_of_its_other_stops(
    hours_earlier, notice_minutes, book_two, db, sql, uroad
):
    start = SOON - timedelta(hours=hours_earlier)
    book_two(start, departs_by=at(120 if hours_earlier else 0, start))
    uroad("config", "set", "notice_minutes", notice_minutes)

    db.cancel_rider("bob")

    assert minutes(promises(db)["ann"], start) == [0, 3, 7, 8]
    assert sql("SELECT position, stop_at FROM uroad.stops ORDER BY 1") == [
        {"position": 1, "stop_at": at(3, start)},
        {"position": 2, "stop_at": at(7, start)},
    ]


def test_routes_follow_a_shared_car_by_its_fastest_roads_and_count_it_once(db, load, sql, uroad):
    town = load(draw("    E=======F\n    |       |\nA---B-------C---D", EB=500, FC=500))
    # By the motorway, B to C is 3 km and takes 216 s. The street is 2 km, and takes 288 s.
    uroad("config", "set", "travel_times", "roads")
    db.build_index()
    db.add_drivers([town.driver("d", "AD", seats=2, start=SOON)])
    db.add_riders([town.rider("ann", "AC", start=SOON), town.rider("bob", "BD", start=SOON)])
    db.match()

    def legs(rider_id):
        query = "SELECT * FROM uroad.match_routes WHERE rider_id = %s AND match_status = 'active' ORDER BY route_key"
        rows = sql(query, rider_id)
        return [(row["length_m"], (row["leg_ends_at"] - row["leg_starts_at"]).total_seconds()) for row in rows]

    def load_by_road():
        return {
            row["road_name"]: row["most"]
            for row in sql("SELECT road_name, max(trips) AS most FROM uroad.road_load GROUP BY 1")
        }

    once = dict.fromkeys(["AB", "EB", "EF", "FC", "CD"], 1)
    assert legs("ann") == [(0, 0), (4000, 360), (1000, 144)]
    assert legs("bob") == [(1000, 144), (4000, 360), (0, 0)]
    assert [match["rider_trip_m"] for match in db.matches()] == [3000, 3000]
    assert load_by_road() == once

    db.cancel_rider("ann")
    uroad("routes")
    assert legs("bob") == [(1000, 144), (4000, 360), (0, 0)]
    assert load_by_road() == once


def test_routes_take_in_the_detour_for_another_rider_and_drop_it_when_they_leave(book_two, db, sql, uroad):
    book_two()
    uroad("routes")
    lengths = "SELECT array_agg(length_m ORDER BY route_key) AS legs FROM uroad.match_routes WHERE rider_id = 'ann'"
    roads = "SELECT count(DISTINCT road_name) AS roads, max(trips) AS most FROM uroad.road_load"
    assert sql(lengths) + sql(roads) == [{"legs": [3000, 4000, 1000]}, {"roads": 7, "most": 1}]

    db.cancel_rider("bob")
    uroad("routes")

    assert sql(lengths) + sql(roads) == [{"legs": [1000, 4000, 1000]}, {"roads": 6, "most": 1}]


def test_new_speeds_and_traffic_alter_no_past_run_or_booking(book_two, db, dsn, sql, uroad):
    def set_pace(speed_kmh, percent):
        uroad("speeds", "import", "-", stdin=f"highway,speed_kmh\nresidential,{speed_kmh}")
        uroad("traffic", "import", "-", stdin="hour,percent\n" + "".join(f"{hour},{percent}\n" for hour in range(24)))

    def history():
        views = public_rows(dsn)
        explained = sql("SELECT * FROM uroad.explain_pair(1, 'ann', 'd')")
        names = ("runs", "candidates", "matches", "cars", "stops", "match_routes", "road_load", "daily_totals")
        return [explained, *(views[name] for name in names)]

    uroad("config", "set", "travel_times", "roads")
    set_pace(120, 50)
    assert minutes(book_two()["ann"]) == [0, 3, 7, 8]
    uroad("routes")
    before = history()

    set_pace(10, 80)

    assert history() == before
    db.cancel_rider("bob")
    uroad("routes")
    assert minutes(promises(db)["ann"]) == [0, 1, 5, 6]
    assert sql("SELECT sum(length_m) FROM uroad.match_routes WHERE rider_id = 'ann'") == [{"sum": 6000}]
