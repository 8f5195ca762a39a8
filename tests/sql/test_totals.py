"""Daily totals, fairness and road load."""

from datetime import date
from decimal import Decimal

from tests.support.towns import AS_OF, at, draw

TOTALS = "SELECT service_date, riders, drivers, matched, vehicle_km_saved FROM uroad.daily_totals ORDER BY 1"
MONDAY, TUESDAY = date(2027, 3, 1), date(2027, 3, 2)
MIDNIGHT = 17 * 60


def test_a_days_totals(story, rows):
    [totals] = rows("SELECT * FROM uroad.daily_totals")

    assert totals[:9] == (20270301, MONDAY, 6, 4, 3, Decimal("0.5"), Decimal("5.33"), Decimal("666.67"), 12)
    assert rows("SELECT requested, cancelled, missed, cars, fares, co2_kg_saved FROM uroad.daily_totals") == [
        (6, 0, 0, 3, 16, Decimal("2.988"))
    ]


def test_dry_runs_never_count(db, street, rows):
    db.build_index()
    db.add_drivers([street.driver("d", "AH")])
    db.add_riders([street.rider("r", "BC")])
    before = rows("TABLE uroad.daily_totals")

    assert db.match(as_of=AS_OF, dry_run=True).matched == 1
    assert rows("TABLE uroad.daily_totals") == before
    assert rows(TOTALS) == [(MONDAY, 0, 0, 0, 0)]
    for view in ("fairness", "road_load", "match_routes", "driver_routes"):
        assert rows(f"SELECT * FROM uroad.{view}") == []


def test_a_request_counts_once_through_runs_changes_and_rebooking(story, db, rows):
    db.match(as_of=AS_OF)
    assert rows(TOTALS) == [(MONDAY, 6, 4, 3, 12)]

    db.add_riders([story.rider("eve", "AB", 120, 130, 1)])
    assert rows(TOTALS) == [(MONDAY, 6, 4, 3, 12)]
    db.match(as_of=AS_OF)
    assert rows(TOTALS) == [(MONDAY, 6, 4, 4, 13)]

    db.cancel_driver("d3")
    assert rows(TOTALS) == [(MONDAY, 6, 4, 3, 9)]
    db.add_drivers([story.driver("d5", "HB")])
    db.match(as_of=AS_OF)
    assert rows(TOTALS) == [(MONDAY, 6, 5, 4, 13)]


def test_a_request_moved_to_another_day_counts_there_alone(story, db, rows):
    db.add_riders([story.rider("flo", "AB", MIDNIGHT, MIDNIGHT + 10)])
    db.match(as_of=AS_OF)

    assert rows(TOTALS) == [(MONDAY, 5, 4, 3, 12), (TUESDAY, 1, 0, 0, 0)]


def test_a_negative_saving_is_shown_as_it_is(db, street, rows):
    db.add_drivers([street.driver("d", "AB")])
    db.add_riders([street.rider("r", "GH")])
    db.match(as_of=AS_OF)

    assert rows(TOTALS) == [(MONDAY, 1, 1, 1, 1 - 12)]


def test_dates_are_local_to_the_network_whatever_the_clients_zone(db, street, rows):
    db.add_drivers([street.driver(name, trip, MIDNIGHT - 2, MIDNIGHT + 9) for name, trip in [("1", "AD"), ("2", "HE")]])
    db.add_riders(
        [
            street.rider("before midnight", "BC", MIDNIGHT - 5, MIDNIGHT + 5, 1),
            street.rider("at midnight", "FE", MIDNIGHT - 5, MIDNIGHT + 5, 1),
            street.rider("left over", "AH", MIDNIGHT - 5, MIDNIGHT + 5, 1),
        ]
    )
    db.match(as_of=AS_OF)
    rows("SET TimeZone = 'Asia/Tokyo'")

    assert rows("SELECT service_date FROM uroad.matches ORDER BY pickup_at") == [(MONDAY,), (TUESDAY,)]
    assert rows(TOTALS) == [(MONDAY, 2, 1, 1, 1), (TUESDAY, 1, 1, 1, 1)]


def test_totals_outlive_a_purge_and_a_new_network(story, db, uroad, load, rows):
    def totals():
        return [rows(f"SELECT * FROM uroad.{view} ORDER BY 1") for view in ("daily_totals", "fairness", "road_load")]

    before = totals()

    uroad("purge", "--older-than-days", 0)
    assert rows("SELECT * FROM uroad.candidates") == []
    assert totals() == before

    load(draw("A---B---C"))
    db.match(as_of=AS_OF)
    assert totals() == before


def test_fairness_shows_what_the_best_total_cost_each_rider(story, rows):
    assert rows(
        "SELECT rider_id, candidates, price, cheapest_price, extra_price, extra_detour_m FROM uroad.fairness ORDER BY 1"
    ) == [("ann", 2, 5, 3, 2, 2000), ("bob", 1, 7, 7, 0, 0), ("cy", 1, 4, 4, 0, 0)]


def test_road_load_counts_a_trip_once_for_each_quarter_in_which_it_enters(db, load, rows):
    town = load(draw("A-B-C-D"))
    db.build_index()
    db.add_drivers([town.driver("there and back", "AA", 0, 9), town.driver("later", "AD", 14, 16)])
    db.add_riders([town.rider("r1", "BC", 0, 1), town.rider("r2", "BC", 14, 15)])
    db.match(as_of=AS_OF)
    road_load = "SELECT DISTINCT road_name, quarter_starts_at, trips FROM uroad.road_load ORDER BY 1, 2"

    assert rows(road_load) == [("AB", at(0), 2), ("BC", at(0), 2), ("CD", at(15), 1)]

    db.cancel_rider("r2")
    assert rows(road_load) == [("AB", at(0), 1), ("BC", at(0), 1)]


def test_road_load_splits_a_trip_at_local_midnight(db, load, rows):
    town = load(draw("A-B-C-D"))
    db.build_index()
    db.add_drivers([town.driver("d", "AD", MIDNIGHT - 1, MIDNIGHT + 9)])
    db.add_riders([town.rider("r", "AB", MIDNIGHT - 1, MIDNIGHT)])
    db.match(as_of=AS_OF)
    on_date = "SELECT DISTINCT road_name, quarter_starts_at FROM uroad.road_load WHERE service_date = %s ORDER BY 1"

    assert rows(on_date, MONDAY) == [("AB", at(MIDNIGHT - 15)), ("BC", at(MIDNIGHT - 15))]
    assert rows(on_date, TUESDAY) == [("CD", at(MIDNIGHT))]


def test_road_totals_add_up_the_stretches_of_a_name_by_day(db, street, rows):
    db.build_index()
    trips = [("1", "AD", 0), ("2", "CB", 60), ("3", "AB", MIDNIGHT + 60)]
    db.add_drivers([street.driver(name, trip, start, start + 30) for name, trip, start in trips])
    db.add_riders([street.rider(name, trip, start, start + 5) for name, trip, start in trips])
    db.match(as_of=AS_OF)
    db.match(as_of=at(MIDNIGHT))
    rows("UPDATE uroad_private.road SET name = CASE WHEN name IN ('AB', 'BC') THEN 'High Street' END")

    assert rows(
        "SELECT service_date, road_name, car_km, busiest_stretch_cars FROM uroad.road_totals ORDER BY 1, 2"
    ) == [
        (MONDAY, "High Street", 3, 2),
        (MONDAY, None, 1, 1),
        (TUESDAY, "High Street", 1, 1),
    ]
    assert rows("SELECT count(DISTINCT road_total_key) FROM uroad.road_totals") == [(3,)]
