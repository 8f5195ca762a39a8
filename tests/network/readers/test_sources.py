import math

import pytest

from uroad_db.errors import UroadError
from uroad_db.network.graph import take


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "nodes.csv").write_text("id,lon,lat\n1,0,0\n2,1,1\n3,2,1\n4,2,2\n")
    (tmp_path / "edges.csv").write_text(
        'id,source,target,geometry\n1,1,2,\n2,2,3,\n3,3,4,"LINESTRING(2 1,3 1,2 2)"\n4,4,2,\n'
    )
    return tmp_path


@pytest.mark.parametrize("bbox", [(1, 1, 2, 2), "1,1, 2,2.0"])
def test_a_box_keeps_the_roads_that_never_leave_it(read, folder, links, notices, bbox):
    graph = read(folder, bbox=bbox)
    assert links(graph) == ["2-3", "4-2"]
    assert graph.junctions.id.tolist() == [2, 3, 4]
    assert notices == ["Left out 2 of 4 roads: not wholly inside the box."]


@pytest.mark.parametrize(
    ("bbox", "message"),
    [
        ((33.7, -118.7, 34.3, -117.7), "latitudes from -90 to 90"),
        ((0, 0, math.nan, 1), "is not a box"),
        ("1,2,3", "four numbers"),
        ("west,1,2,3", "four numbers"),
        (5, "four numbers"),
        ((2, 0, 1, 1), "west must be less than east"),
        ((0, 1, 1, 1), "south must be less than north"),
        ((50, 50, 51, 51), "no roads for cars inside the box 50,50,51,51"),
    ],
)
def test_a_useless_box_is_refused(read, folder, bbox, message):
    with pytest.raises(UroadError, match=message):
        read(folder, bbox=bbox)


@pytest.mark.parametrize(("name", "message"), [("absent.osm", "does not exist"), ("edges.csv", "the folder")])
def test_a_path_that_is_no_network_is_refused(read, folder, name, message):
    with pytest.raises(UroadError, match=message):
        read(folder / name)


@pytest.mark.parametrize(
    ("name", "junction_count", "road_count"),
    [
        ("los-angeles", 198_815, 282_626),
        ("osm/los-angeles.osm.pbf", 198_815, 282_626),
        ("osm/andorra.osm.pbf", 1_655, 1_924),
        ("osm/baltimore.osm.pbf", 5_154, 7_509),
        ("osm/monaco.osm.gz", 569, 714),
        ("osm/West-Oakland.osm.bz2", 39, 43),
        ("osm/piedmont.graphml", 350, 495),
    ],
)
def test_real_maps(read, shared_data, name, junction_count, road_count):
    """These count the public roads, which also end wherever a private one joins."""
    roads = read(shared_data / name).roads
    public = take(roads, ~roads.private)
    assert (len({*public.source, *public.target}), len(public.id)) == (junction_count, road_count)
