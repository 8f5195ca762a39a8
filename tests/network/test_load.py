"""Loading, replacing and snapping points to a network."""

import itertools
import json
import random
from decimal import Decimal
from functools import partial

import numpy as np
import pytest

from tests.support.brute_force import BruteForce
from tests.support.quick import sampled
from tests.support.towns import AS_OF, STREET, Town, draw, lon_lat, random_town
from uroad_db import UroadError
from uroad_db.database.session import Database
from uroad_db.routing.graph import LENGTH
from uroad_db.routing.navigator import choose_navigator


def test_only_the_main_network_is_kept_and_the_rest_is_reported(uroad, tmp_path):
    folder = draw("A---B---C->-D   E---F").write(tmp_path)
    loaded = uroad("network", "load", folder)
    info = json.loads(uroad("network", "info", "--format", "json").stdout)

    assert "Left out 3 junctions and 2 roads" in loaded.stderr
    assert info.items() >= {"junctions": 3, "roads": 2, "length_km": 2, "timezone": "America/Los_Angeles"}.items()


@pytest.mark.parametrize(
    ("town", "cause"),
    [
        (draw("A---B---C", AB=1, BC=1), "not metres"),
        (draw("A---B---C", AB=3281, BC=3281), "not metres"),
        (draw("A->-B->-C"), "reached from each other"),
        (draw("A===B===C"), "all motorway"),
        (Town({"A": (0, 0), "B": (15, 0)}, [("A", "B", "", False, "")] * 400), "would be cut into"),
        (draw("A---B---C---D", CD=1e12), "past the limit"),
    ],
)
def test_a_senseless_network_is_refused_and_the_old_one_stays(town, cause, street, db, sql, tmp_path):
    with pytest.raises(UroadError, match=cause):
        db.load_network(town.write(tmp_path / "bad"))
    assert sql("SELECT junctions, is_current FROM uroad.networks") == [{"junctions": 8, "is_current": True}]


def test_a_given_time_zone_wins_and_must_exist(db, tmp_path):
    assert db.load_network(STREET.write(tmp_path), timezone="europe/paris")["timezone"] == "Europe/Paris"
    with pytest.raises(UroadError, match="not a known time zone"):
        db.load_network(tmp_path, timezone="Mars/Olympus")


def test_missing_lengths_are_measured_along_the_geometry_whichever_way_it_is_drawn(db, tmp_path):
    a, corner, b = lon_lat(0, 0), lon_lat(3000, 0), lon_lat(3000, 4000)
    (tmp_path / "nodes.csv").write_text(f"id,lon,lat\n-5,{a[0]},{a[1]}\n{2**62},{b[0]},{b[1]}\n")
    backwards = ", ".join(f"{lon} {lat}" for lon, lat in (b, corner, a))
    (tmp_path / "edges.csv").write_text(f'id,source,target,geometry\n1,-5,{2**62},"LINESTRING({backwards})"\n')
    db.load_network(tmp_path)
    assert db.quote(*a, *b)["trip_m"] == pytest.approx(Decimal(7000), abs=2)
    assert db.quote(*a, *corner)["trip_m"] == pytest.approx(Decimal(3000), abs=250)


def test_a_point_snaps_within_250_m_of_the_nearest_spot_however_long_the_road(load, db):
    town = load(draw("A" + "-" * 79 + "B"))
    for east_m in range(0, 20_000, 1370):
        quote = db.quote(*town.junctions["A"], *lon_lat(east_m, 100))
        assert abs(quote["trip_m"] - east_m) <= 250
        assert 99 < quote["destination_offset_m"] < 270


def test_the_nearest_road_wins_over_the_nearest_junction(load, db):
    spots = {"A": (0, 0), "B": (400, 0), "C": (200, 60), "D": (200, 2000)}
    roads = [
        ("A", "B", 400, False, "residential"),
        ("C", "D", 1940, False, "residential"),
        ("D", "A", 2010, False, "residential"),
    ]
    town = load(Town({name: lon_lat(*spot) for name, spot in spots.items()}, roads))
    assert db.quote(*town.junctions["A"], *lon_lat(230, 10))["trip_m"] == 400


def test_a_point_on_a_junction_stays_there_though_another_road_passes_over_it(load, db):
    junctions = {"A": (0.0, 0.0), "B": (0.0, 0.00390625), "C": (0.0, 0.0078125)}  # The flyover is cut right at B.
    load(Town(junctions, [("A", "C", 860, False, "primary"), ("C", "B", 432, False, "residential")]))
    assert db.quote(*junctions["A"], *junctions["B"])["trip_m"] == 860 + 432


def test_nobody_stops_on_a_motorway(load, db):
    town = load(
        draw("""
A=======B=======C
|               |
D-------E-------F
""")
    )
    quote = db.quote(*town.junctions["B"], *town.junctions["C"])
    assert quote["origin_offset_m"] == pytest.approx(Decimal(1000), abs=1)  # To E.
    assert (quote["destination_offset_m"], quote["trip_m"]) == (0, 3000)


def test_a_point_past_the_limit_is_refused_and_a_swap_is_noticed(load, db, uroad):
    town = load(Town({"A": (2.35, 48.85), "B": (2.351, 48.85)}, [("A", "B", 73, False, "residential")]))
    with pytest.raises(UroadError, match="latitude and longitude swapped"):
        db.quote(48.85, 2.35, *town.junctions["B"])
    with pytest.raises(UroadError, match=r"is 1112 m from the road network.*max_offset_m"):
        db.quote(2.35, 48.86, *town.junctions["B"])
    uroad("config", "set", "max_offset_m", 1200)
    assert "73.00" in uroad("quote", "--from", "2.35,48.86", "--to", "2.351,48.85").stdout


def test_replacing_snaps_open_requests_again_and_leaves_past_runs_alone(street, db, uroad, sql, tmp_path):
    db.build_index()
    db.add_drivers(
        [
            street.driver("booked", "AC", 0, 2),
            street.driver("near", "AB", 700, 900),
            street.driver("far", "AH", 700, 900),
        ]
    )
    db.add_riders([street.rider("r", "AC")])
    db.match(as_of=AS_OF)
    history = [sql(f"SELECT * FROM uroad.{view} ORDER BY 1") for view in ("candidates", "matches", "match_routes")]

    notices = uroad("network", "load", draw("A---B---C", AB=1234).write(tmp_path / "new")).stderr

    assert "driver far: destination" in notices
    assert history == [
        sql(f"SELECT * FROM uroad.{view} ORDER BY 1") for view in ("candidates", "matches", "match_routes")
    ]
    assert "uroad network index" in uroad("match", "--router", "index", status=1).stderr
    db.decline(1)
    assert db.match(as_of=AS_OF).drivers == 2
    trips_m = {row["driver_id"]: row["trip_m"] for row in sql("SELECT * FROM uroad.drivers")}
    assert trips_m == {"booked": 2234, "near": 1234, "far": None}

    db.load_network(STREET.write(tmp_path / "again"))
    assert db.match(as_of=AS_OF).drivers == 3


@pytest.mark.parametrize("seed", sampled(range(6), quick=3))
def test_every_distance_and_route_is_the_shortest_and_no_straight_line_is_longer(seed, load, db, dsn):
    town = load(random_town(random.Random(seed), size=[2, 9, 70][seed % 3], width_m=[300, 5000][seed % 2]))
    db.build_index()
    shortest_cm = BruteForce(town).distance_cm
    pairs = list(itertools.product(town.junctions, repeat=2))
    with Database(dsn) as database, database.holding_network() as network:
        snap_query = "SELECT node_key, ST_X(plane) AS x, ST_Y(plane) AS y FROM snap_point(%s, %s)"
        snapped = {name: list(database.record(snap_query, point).values()) for name, point in town.junctions.items()}
        hubs, spokes = (np.array([snapped[pair[end]][0] for pair in pairs]) for end in (0, 1))
        length_cm = dict(database.connection.execute("SELECT road_key, length_cm FROM road"))
        for name in ("pgrouting", "index"):
            navigator = choose_navigator(database, network, name, jobs=1)
            navigator.prepare(LENGTH)
            distances_cm = partial(navigator.costs, database.connection, LENGTH)
            there = [shortest_cm[a][b] for a, b in pairs]
            assert distances_cm(hubs, spokes).tolist() == there
            assert distances_cm(hubs, spokes, backwards=True).tolist() == [shortest_cm[b][a] for a, b in pairs]
            # Alone, a search sees only its own pocket.
            assert [distances_cm(hubs[[n]], spokes[[n]])[0] for n in range(0, len(pairs), 97)] == there[::97]
            assert [
                sum(length_cm[abs(key)] for key in route) for route in navigator.find_routes(LENGTH, hubs, spokes)
            ] == there
    assert all(np.hypot(*np.subtract(snapped[a][1:], snapped[b][1:])) <= shortest_cm[a][b] for a, b in pairs)


def test_a_roads_own_speed_and_limit_are_stored(db, sql, tmp_path):
    draw("A-B-C").write(tmp_path)
    (tmp_path / "edges.csv").write_text("id,source,target,speed_kmh,maxspeed_kmh\n1,1,2,42.5,\n2,2,3,,50\n")
    db.load_network(tmp_path)
    rows = sql("SELECT DISTINCT road_id, source_speed_kmh, maxspeed_kmh FROM uroad.road_lines ORDER BY 1")
    assert [tuple(row.values()) for row in rows] == [(1, 42.5, None), (2, None, 50)]
