"""Stored routes are the shortest ones, whichever router found them, and draw as one unbroken line."""

import json
import random

import pytest

from tests.support.quick import sampled
from tests.support.towns import AS_OF, at, draw, lon_lat, random_requests, random_town

DRIVEN = """
    SELECT (SELECT coalesce(sum(length_cm), 0) * 0.01 FROM unnest(roads) AS signed_key
            JOIN uroad_private.road ON road_key = abs(signed_key)), stored_m
    FROM uroad.matches JOIN uroad_private.route USING (match_id), LATERAL (VALUES
        (pickup_roads, pickup_m), (rider_trip_roads, rider_trip_m), (return_roads, return_m),
        (driver_trip_roads, driver_trip_m)) AS leg (roads, stored_m)
"""
HAS_ROUTES = "SELECT has_routes FROM uroad.runs ORDER BY run_id"


@pytest.fixture(params=["pgrouting", "index"])
def match_and_route(request, db, uroad):
    def run():
        if request.param == "index":
            db.build_index()
        booked = db.match(as_of=AS_OF).matched
        if request.param == "pgrouting":
            uroad("routes")
        return booked

    return run


@pytest.fixture
def lines(rows):
    """The three legs of a booking, then the driver's own trip, as lists of points."""

    def of_match(match_id):
        shape = "SELECT ST_AsGeoJSON(geom, 7) FROM uroad.{} WHERE match_id = %s ORDER BY {}"
        found = rows(shape.format("match_routes", "route_key"), match_id)
        found += rows(shape.format("driver_routes", "match_id"), match_id)
        return [[tuple(point) for point in json.loads(line)["coordinates"]] for (line,) in found]

    return of_match


@pytest.mark.parametrize("seed", sampled(range(2)))
def test_routes_have_the_stored_lengths_and_join_the_stops(seed, db, load, match_and_route, sql, rows, lines):
    rng = random.Random(seed)
    drivers, riders = random_requests(rng, load(random_town(rng)), drivers=150, riders=25, people=())
    db.add_drivers(drivers)
    db.add_riders(riders)
    ends = {
        request.get("driver_id") or request["rider_id"]: [
            (request[f"{end}_lon"], request[f"{end}_lat"]) for end in ("origin", "destination")
        ]
        for request in drivers + riders
    }

    booked = match_and_route()

    driven_m, stored_m = zip(*rows(DRIVEN), strict=True)
    assert driven_m == stored_m and len(driven_m) == 4 * booked > 40
    for match in sql("SELECT * FROM uroad.matches"):
        (start, end), (board, alight) = ends[match["driver_id"]], ends[match["rider_id"]]
        assert [(line[0], line[-1]) for line in lines(match["match_id"])] == [
            (start, board),
            (board, alight),
            (alight, end),
            (start, end),
        ]


def test_legs_keep_to_one_way_roads_and_carry_their_times(db, load, match_and_route, rows):
    town = load(draw("A>>>B\n^   v\nD<<<C"))
    db.add_drivers([town.driver("d", "BA")])
    db.add_riders([town.rider("r", "AD")])
    match_and_route()

    assert rows(
        "SELECT leg, length_m, round(ST_Length(geom::geography) / 10) * 10, "
        "leg_starts_at, leg_ends_at FROM uroad.match_routes ORDER BY route_key"
    ) == [
        ("pickup", 3000, 3000, at(0), at(3)),
        ("rider_trip", 3000, 3000, at(3), at(6)),
        ("return", 1000, 1000, at(6), at(7)),
    ]


def test_a_road_counts_in_the_quarter_hour_in_which_its_own_speed_brings_the_car_to_it(
    db, street, uroad, match_and_route, rows
):
    uroad("config", "set", "travel_times", "roads")
    db.add_drivers([street.driver("d", "AH", 10, 60)])
    db.add_riders([street.rider("r", "BC", 0, 30)])
    match_and_route()

    # The seven roads have three stretches each, of 0.8 minutes, so the car enters the seventh at minute 14.8.
    roads_by_quarter = rows("SELECT quarter_starts_at, count(*) FROM uroad.road_load GROUP BY 1 ORDER BY 1")
    assert roads_by_quarter == [(at(0), 7), (at(15), 14)]


def test_a_leg_of_no_length_lies_where_the_car_stands(db, street, match_and_route, rows, lines):
    trips = [("AC", "AC"), ("CA", "CB"), ("BB", "DE"), ("EG", "FG"), ("GE", "FE"), ("DD", "DC"), ("DD", "CD")]
    for hour, (driver_trip, rider_trip) in enumerate(trips):
        db.add_drivers([street.driver(f"d{hour}", driver_trip, 60 * hour, 60 * hour + 30)])
        rider = street.rider(f"r{hour}", rider_trip, 60 * hour, 60 * hour + 30)
        rider["origin_lat"] = rider["destination_lat"] = lon_lat(0, 80)[1]  # Beside the road.
        db.add_riders([rider])

    assert match_and_route() == len(trips)

    for match_id, rider_id in rows("SELECT match_id, rider_id FROM uroad.matches"):
        (start, end), (board, alight) = trips[int(rider_id[1:])]
        expected = [start + board, board + alight, alight + end, start + end]
        assert [[line[0], line[-1]] for line in lines(match_id)] == [
            [street.junctions[name] for name in leg] for leg in expected
        ]
    assert rows("SELECT DISTINCT ST_Length(geom) FROM uroad.match_routes WHERE length_m = 0") == [(0,)]


def test_has_routes_says_when_road_load_is_partial(db, street, uroad, rows):
    for number in (1, 2):
        db.add_drivers([street.driver(f"d{number}", "AH")])
        db.add_riders([street.rider(f"r{number}", "BC")])
        db.match(as_of=AS_OF)
    assert rows(HAS_ROUTES) == [(False,), (False,)]
    assert rows("SELECT * FROM uroad.road_load") == []

    assert "1 booking" in uroad("routes", "--run", 2).stdout
    assert rows(HAS_ROUTES) == [(False,), (True,)]
    assert "1 booking" in uroad("routes").stdout
    assert "0 bookings" in uroad("routes").stdout
    assert rows("SELECT DISTINCT trips FROM uroad.road_load") == [(2,)]

    uroad("erase", "--rider", "r1")
    assert "locations were erased" in uroad("routes").stderr
    assert rows(HAS_ROUTES) == [(False,), (True,)]


def test_no_route_is_made_up_on_another_network(db, street, load, uroad, rows):
    db.add_drivers([street.driver("d", "AC")])
    db.add_riders([street.rider("r", "BC")])
    db.match(as_of=AS_OF)
    load(draw("A---B---C", AB=1500))

    assert "network has been replaced" in uroad("routes").stderr
    assert rows(HAS_ROUTES) == [(False,)]
    assert rows("SELECT * FROM uroad.match_routes") == []
