import dataclasses

import numpy as np
import pytest
import shapely
import tzfpy
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tests.support.quick import sampled
from uroad_db.experiments.city import generate_city


@pytest.fixture(scope="module", params=sampled(range(3)))
def city(request):
    return generate_city(request.param)


def strong_part_sizes(city, kept):
    source, target, oneway = city.roads.source[kept], city.roads.target[kept], city.roads.oneway[kept]
    arcs = np.r_[source, target[~oneway]], np.r_[target, source[~oneway]]
    graph = coo_array((np.ones(len(arcs[0])), arcs), shape=(len(city.junctions.id),) * 2)
    return sorted(np.bincount(connected_components(graph, connection="strong")[1]), reverse=True)


def test_it_has_the_size_of_a_town_in_the_los_angeles_time_zone(city):
    lon, lat = city.junctions.lon, city.junctions.lat
    assert 1_200 < len(lon) < 1_800
    assert np.ptp(lon) * 90.3 == pytest.approx(20, abs=2)
    assert np.ptp(lat) * 111 == pytest.approx(14, abs=2)
    assert tzfpy.get_tz(lon.mean(), lat.mean()) == "America/Los_Angeles"


def test_every_junction_reaches_every_other(city):
    assert strong_part_sizes(city, slice(None)) == [len(city.junctions.id)]


def test_lines_run_from_source_to_target(city):
    points = np.c_[city.junctions.lon, city.junctions.lat]
    for end, junction in ((0, city.roads.source), (-1, city.roads.target)):
        line_ends = shapely.get_coordinates(shapely.get_point(city.roads.geometry, end))
        np.testing.assert_array_equal(line_ends, points[junction])


def test_only_the_bridges_and_the_motorway_join_the_two_banks(city):
    is_bridge = np.array(["Bridge" in (name or "") for name in city.roads.name])
    assert len(set(city.roads.name[is_bridge])) <= 3
    assert strong_part_sizes(city, ~is_bridge & (city.roads.highway != "motorway"))[1] > 200


def test_the_motorway_is_one_way_and_meets_streets_only_through_ramps(city):
    roads = city.roads
    assert set(roads.highway) == {"motorway", "motorway_link", "primary", "secondary", "residential"}
    on_motorway = roads.highway == "motorway"
    on_street = ~on_motorway & (roads.highway != "motorway_link")
    assert roads.oneway[~on_street].all()
    ends = np.c_[roads.source, roads.target]
    assert not set(ends[on_motorway].flat) & set(ends[on_street].flat)
    assert all(roads.name[on_street])


def test_one_way_streets_lie_downtown(city):
    downtown = city.roads.source[city.roads.oneway & (city.roads.highway == "residential")]
    assert len(downtown) > 100
    assert np.ptp(city.junctions.lon[downtown]) < np.ptp(city.junctions.lon) / 3


def test_the_seed_decides_the_town():
    first, again, other = (generate_city(seed) for seed in (5, 5, 6))
    np.testing.assert_equal(dataclasses.asdict(first), dataclasses.asdict(again))
    assert set(first.junctions.lon) != set(other.junctions.lon)
