"""Small maps with the habits of real ones, from the file to the length and the time of a trip."""

from itertools import product
from pathlib import Path

import pytest

from uroad_db.errors import UroadError
from uroad_db.network.readers.osm_tags import DRIVABLE_CLASSES

MAPS = Path(__file__).parent / "maps"
# The direct road is 924 m long, and closed or one-way on most of these maps.
TRIP = (-118.29, 34, -118.30, 34)


@pytest.mark.parametrize(
    ("name", "trip", "expected_m"),
    [
        ("tunnel.osm", (9.52, 47.1003, 9.54, 47.10), 6667),
        ("expressway.osm", (-118.28, 34.0003, -118.26, 34), 7650),
        ("gated-campus.osm", (-118.30, 34, -118.29, 34.008), 1030),
        ("locked-gate.osm", TRIP, 2553),
        ("editor-deleted.osm", TRIP, 2553),
        ("two-versions.osm", TRIP, 2553),
        ("all-oneway.graphml", TRIP, 924),
        ("reverse-cost", TRIP, 2553),
        ("oneway-b-f-t", TRIP, 2553),
    ],
)
def test_the_length_of_a_trip(db, name, trip, expected_m):
    db.load_network(MAPS / name)
    assert float(db.quote(*trip)["trip_m"]) == pytest.approx(expected_m, rel=0.01)


def test_a_table_with_a_huge_reverse_cost(db, sql, caplog):
    sql((MAPS / "huge-reverse-cost.sql").read_text())
    db.load_network(table="roads")
    assert float(db.quote(*TRIP)["trip_m"]) == pytest.approx(3142, abs=1)
    assert "Closed a direction of 1 road" in caplog.text


def test_an_island_is_far_from_the_road_that_its_points_snap_to(db, sql):
    db.load_network(MAPS / "island.osm")
    (snapped,) = sql(
        "SELECT offset_cm / 100 AS offset_m, road_gap_cm / 100 AS gap_m FROM uroad_private.snap_point(10.025, 54.007)"
    )
    assert snapped == {"offset_m": 796, "gap_m": 779}


def test_a_download_cut_short_is_refused_with_the_servers_remark(db):
    with pytest.raises(UroadError, match=r"only a part of the map.*runtime error"):
        db.load_network(MAPS / "download-cut-short.osm")


def test_a_box_as_text(db):
    assert db.load_network(MAPS / "island.osm", bbox="10.01, 54.005, 10.03, 54.01")["roads"] == 1


@pytest.mark.parametrize(
    ("name", "forward_kmh", "backward_kmh"),
    [("implicit-limit.osm", 40, 40), ("limit-by-direction.osm", 80, 24), ("unpaved.osm", 30, 30)],
)
def test_the_speed_of_a_trip_each_way(db, uroad, sql, name, forward_kmh, backward_kmh):
    db.load_network(MAPS / name)
    uroad("config", "set", "travel_times", "roads")

    trips = sql(
        "SELECT (trip_m / trip_minutes * 0.06)::float8 AS kmh "
        "FROM uroad.quotes('{-118.3, -118.29}', '{34, 34}', '{-118.29, -118.3}', '{34, 34}') ORDER BY position"
    )

    assert [trip["kmh"] for trip in trips] == pytest.approx([forward_kmh, backward_kmh], rel=0.01)


def test_a_turn_restriction_is_named_as_not_followed(uroad):
    notices = uroad("network", "load", MAPS / "no-left-turn.osm").stderr
    assert "Routes do not follow the map's 1 turn restriction, so one may make a banned turn." in notices


def test_a_rough_road_has_the_speed_of_a_paved_one_up_to_30(db, uroad, sql, tmp_path):
    kinds = list(product([*DRIVABLE_CLASSES, "track", ""], ["", 1, 20, 30, 40, 100], ["", 10, 60]))
    rows = [f"{n},1,2,{','.join(map(str, kind))}" for n, kind in enumerate(kinds)]
    (tmp_path / "nodes.csv").write_text("id,lon,lat\n1,-118.3,34\n2,-118.299,34\n")

    def speeds_kmh():
        return [row["speed_kmh"] for row in sql("SELECT speed_kmh FROM uroad.road_speeds ORDER BY road_id")]

    def load(surface):
        header = "id,source,target,highway,maxspeed,speed_kmh,surface\n"
        (tmp_path / "edges.csv").write_text(header + "".join(f"{row},{surface}\n" for row in rows))
        db.load_network(tmp_path)
        return speeds_kmh()

    paved, rough = load("asphalt"), load("sand")
    assert rough == [min(kmh, 30) for kmh in paved]

    (tmp_path / "speeds.csv").write_text("highway,road_id,speed_kmh\nunclassified,,60\nprimary,,12\n,0,70\n")
    uroad("speeds", "import", tmp_path / "speeds.csv")
    chosen = [
        tuple(row.values()) for row in sql("SELECT speed_kmh, speed_source FROM uroad.road_speeds ORDER BY road_id")
    ]
    assert chosen[0] == (70, "imported")
    assert chosen[kinds.index(("unclassified", "", ""))] == (30, "surface")
    assert chosen[kinds.index(("primary", "", ""))] == (12, "class")


def test_limits_by_direction_change_no_snapping_and_no_distance(db, sql, tmp_path):
    """A long road, a loop, a road with a locked gate and a tunnel with a dead end, with points along each."""
    spots = {1: (0, 0), 2: (0.02, 0), 3: (0.03, 0.005), 4: (0.03, -0.005), 5: (0, 0.01), 6: (0, 0.02), 7: (-0.01, 0)}
    ways = [([1, 2], ""), ([2, 3, 4, 2], ""), ([1, 5, 6], ""), ([1, 7], '<tag k="tunnel" v="yes"/>')]
    points = [*spots.values(), (0.0051, 0.0001), (0.0149, 0), (0.03, 0.002), (0.024, -0.002), (0, 0.006), (0, 0.013)]
    trips = [[*start, *end] for start, end in product(points, points)]

    def distances(tags):
        gate = '<tag k="barrier" v="gate"/><tag k="locked" v="yes"/>'
        lines = [f'<node id="{n}" lon="{x}" lat="{y}">{gate * (n == 5)}</node>' for n, (x, y) in spots.items()]
        for way_id, (nodes, more) in enumerate(ways, start=1):
            members = "".join(f'<nd ref="{node}"/>' for node in nodes)
            lines.append(f'<way id="{way_id}">{members}<tag k="highway" v="primary"/>{more}{tags}</way>')
        (tmp_path / "map.osm").write_text(f'<osm version="0.6">{"".join(lines)}</osm>')
        oneway_roads = db.load_network(tmp_path / "map.osm")["oneway_roads"]
        columns = [list(map(float, column)) for column in zip(*trips, strict=True)]
        return oneway_roads, sql("SELECT trip_m, problem FROM uroad.quotes(%s, %s, %s, %s) ORDER BY position", *columns)

    (none, plain), (halves, split) = distances(""), distances('<tag k="maxspeed:forward" v="100"/>')

    assert (none, halves) == (0, 8)
    assert split == plain
    assert len({trip["trip_m"] for trip in plain}) > 20
