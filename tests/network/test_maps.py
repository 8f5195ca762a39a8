"""Small maps with the habits of real ones, from the file to the length of a trip."""

from pathlib import Path

import pytest

from uroad_db.errors import UroadError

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


def test_an_island_is_far_from_the_road_that_places_its_points(db, sql):
    db.load_network(MAPS / "island.osm")
    (place,) = sql(
        "SELECT offset_cm / 100 AS offset_m, road_gap_cm / 100 AS gap_m FROM uroad_private.place_point(10.025, 54.007)"
    )
    assert place == {"offset_m": 796, "gap_m": 779}


def test_a_download_cut_short_is_refused_with_the_servers_remark(db):
    with pytest.raises(UroadError, match=r"only a part of the map.*runtime error"):
        db.load_network(MAPS / "download-cut-short.osm")


def test_a_box_as_text(db):
    assert db.load_network(MAPS / "island.osm", bbox="10.01, 54.005, 10.03, 54.01")["roads"] == 1
