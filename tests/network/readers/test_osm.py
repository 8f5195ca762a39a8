import itertools
import random
from collections import Counter

import numpy as np
import osmium
import pytest
import shapely

from tests.support.quick import sampled
from uroad_db.errors import UroadError

STREET = "highway=residential"


@pytest.fixture
def osm_file(tmp_path, osm_xml):
    def write(*ways, **options):
        path = tmp_path / "map.osm"
        path.write_text(osm_xml(*ways, **options), encoding="utf-8")
        return path

    return write


def convert(path, name):
    with osmium.SimpleWriter(path.with_name(name)) as writer:
        osmium.apply(path, writer)
    return path.with_name(name)


def nodes_along(line):
    return [round(lon * 1000) for lon, _ in line.coords]


def test_ways_are_split_where_roads_meet(read, osm_file, links):
    graph = read(
        osm_file(
            ([1, 2, 3, 4], "highway=primary name=Cañón maxspeed=30mph"),
            ([3, 5], STREET),
            ([2, 6], "highway=footway"),
        )
    )
    assert links(graph) == ["1-3", "3-4", "3-5"]
    assert graph.roads.id.tolist() == [101, 101, 102]
    assert graph.roads.name.tolist() == ["Cañón", "Cañón", None]
    assert graph.roads.highway.tolist() == ["primary", "primary", "residential"]
    np.testing.assert_allclose(graph.roads.maxspeed_kmh, [48.28032, 48.28032, np.nan])
    assert graph.roads.geometry[0].coords[:] == [(0.001, 10.00001), (0.002, 10.00004), (0.003, 10.00009)]
    assert graph.attribution == "© OpenStreetMap contributors, ODbL"


def test_a_way_open_only_backward_is_turned_round(read, osm_file, links):
    graph = read(osm_file(([1, 2, 3], f"{STREET} oneway=-1")))
    assert links(graph) == ["3>1"]
    assert nodes_along(graph.roads.geometry[0]) == [3, 2, 1]


def test_a_way_that_meets_itself_has_a_junction_there(read, osm_file, links):
    assert links(read(osm_file(([1, 2, 2, 3, 4, 2], STREET)))) == ["1-2", "2-2"]


def test_a_gap_in_a_way_is_never_bridged(read, osm_file, links, notices):
    assert links(read(osm_file((range(1, 9), STREET), missing=[3, 7]))) == ["1-2", "4-6"]
    assert "nodes that the file lacks" in notices[0]


def test_closed_ways_are_counted(read, osm_file, links, notices):
    assert links(read(osm_file(([1, 2], STREET), ([2, 3], f"{STREET} access=private")))) == ["1-2"]
    assert "closed to cars" in notices[0]


def test_a_barrier_leaves_two_dead_ends(read, osm_file, links):
    graph = read(osm_file((range(1, 6), STREET), node_tags={2: "barrier=gate", 3: "barrier=bollard"}))
    assert [nodes_along(line) for line in graph.roads.geometry[:2]] == [[1, 2, 3], [3, 4, 5]]
    assert links(graph) == ["-1-5", "1--2"]


def test_an_editors_unsorted_file_with_negative_ids(read, osm_file, links):
    path = osm_file(([-2, -1, 1, 2], STREET), ([-1, 3, -3], STREET), missing=[-3], ways_first=True)
    graph = read(path)
    assert links(graph) == ["-1-2", "-1-3", "-2--1"]
    assert graph.junctions.lon.tolist() == [-0.002, -0.001, 0.002, 0.003]


def test_a_box_cuts_ways_at_their_last_node_inside(read, osm_file, links):
    path = osm_file((range(1, 9), STREET), ([20, 21], STREET))
    assert links(read(path, bbox=(0.003, 9, 0.0065, 11))) == ["3-6"]


@pytest.mark.parametrize("name", ["copy.osm.pbf", "copy.osm.gz", "copy.osm.bz2"])
def test_packed_formats_are_read_whole_or_not_at_all(read, osm_file, links, name):
    path = convert(osm_file(([1, 2, 3], STREET), ([2, 4], "highway=motorway")), name)
    assert links(read(path)) == ["1-2", "2-3", "2>4"]
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(UroadError, match="cut short or damaged"):
        read(path)


@pytest.mark.parametrize("name", ["a.osm", "a.osm.pbf", "a.osm.gz", "a.osm.bz2"])
@pytest.mark.parametrize("content", [b"", b"<html>Not found</html>", b'<osm version="0.6"><node id="x"'])
def test_other_content_is_refused(read, tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(UroadError, match=name):
        read(tmp_path / name)


def test_ways_without_their_nodes_are_refused(read, osm_file):
    with pytest.raises(UroadError, match="none of their nodes"):
        read(osm_file(([1, 2], STREET), missing=[1, 2]))


def test_a_map_without_roads_is_refused(read, osm_file):
    with pytest.raises(UroadError, match="no roads that cars may use"):
        read(osm_file(([1, 2], "highway=footway")))


@pytest.mark.parametrize("seed", sampled(range(25), quick=5))
def test_roads_hold_exactly_the_steps_that_a_car_may_take(read, osm_file, seed):
    rng = random.Random(seed)
    pool = [n for n in range(-8, 20) if n]
    missing = set(rng.sample(pool, 4))
    ways = [(rng.choices(pool, k=rng.randint(1, 9)), rng.choice(["yes", "no", "-1"])) for _ in range(8)]
    expected = Counter()
    for nodes, oneway in ways:
        steps = [(a, b) for a, b in itertools.pairwise(nodes) if a != b and not {a, b} & missing]
        expected.update(steps if oneway != "-1" else [])
        expected.update([step[::-1] for step in steps] if oneway != "yes" else [])

    tagged = [(nodes, f"{STREET} oneway={oneway}") for nodes, oneway in ways]
    graph = read(osm_file(*tagged, missing=missing, ways_first=bool(seed % 2)))

    roads, ids = graph.roads, graph.junctions.id
    lines = [*roads.geometry, *shapely.reverse(roads.geometry[~roads.oneway])]
    assert Counter(step for line in lines for step in itertools.pairwise(nodes_along(line))) == expected
    paths = [nodes_along(line) for line in roads.geometry]
    assert [[path[0], path[-1]] for path in paths] == np.c_[ids[roads.source], ids[roads.target]].tolist()
    between = [node for path in paths for node in path[1:-1]]
    assert len(between) == len(set(between) - set(ids))


def edited(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))
    return path


@pytest.mark.parametrize("mark", ['action="delete"', "action = 'delete'", 'visible="false"'])
def test_what_an_editor_deleted_is_left_out(read, osm_file, links, mark):
    path = osm_file(([1, 2, 3], STREET), ([1, 4], STREET), ([1, 5], STREET))
    edited(path, '<way id="102"', f'<way {mark} id="102"')
    edited(path, '<node id="3"', f'<node id="3" {mark}')
    assert links(read(edited(path, '<way id="103"', '<way id="103" action="modify"'))) == ["1-2", "1-5"]


@pytest.mark.parametrize("name", ["copy.osm", "copy.osm.pbf"])
@pytest.mark.parametrize("versions", [(1, 2), (2, 1)])
@pytest.mark.parametrize(
    ("newer", "expected"),
    [(f"{STREET} oneway=yes", ["1>2", "2-3"]), ("highway=footway", ["2-3"]), ("building=yes", ["2-3"])],
)
def test_the_newest_version_of_a_way_counts(read, osm_file, links, notices, name, versions, newer, expected):
    path = osm_file(*(([1, 2], newer if version == 2 else STREET) for version in versions), ([2, 3], STREET))
    for way_id, version in zip((101, 102), versions, strict=True):
        edited(path, f'<way id="{way_id}"', f'<way id="7" version="{version}"')
    assert links(read(convert(path, name))) == expected
    assert "newer version" in notices[0]


@pytest.mark.parametrize("name", ["copy.osm", "copy.osm.pbf"])
@pytest.mark.parametrize("neighbour", ['<node id="1"', '<way id="101"'])
def test_the_newest_version_of_a_node_counts(read, osm_file, name, neighbour):
    path = osm_file(([1, 2, 3], STREET), node_tags={2: "barrier=bollard"})
    edited(path, '<node id="2"', '<node id="2" version="1"')
    edited(path, neighbour, f'<node id="2" version="2" lon="0.009" lat="10"/>{neighbour}')
    assert [nodes_along(line) for line in read(convert(path, name)).roads.geometry] == [[1, 9, 3]]


def test_a_node_repeated_without_its_tags_is_still_a_barrier(read, osm_file, links):
    path = osm_file(([1, 2, 3], STREET), node_tags={2: "barrier=bollard"})
    assert len(links(read(edited(path, "</osm>", '<node id="2" lon="0.002" lat="10"/></osm>')))) == 2


def test_copies_of_a_way_count_once_and_must_agree(read, osm_file, links):
    assert links(read(edited(osm_file(([1, 2, 3], STREET), ([1, 2, 3], STREET)), '"102"', '"101"'))) == ["1-3"]
    with pytest.raises(UroadError, match="two different ways with the id 101"):
        read(edited(osm_file(([1, 2, 3], STREET), ([1, 2], STREET)), '"102"', '"101"'))


@pytest.mark.parametrize("element", ["remark", "error"])
def test_a_download_that_the_server_cut_short_is_refused(read, osm_file, element):
    path = edited(osm_file(([1, 2], STREET)), "</osm>", f"<{element}> runtime error:\n timed out. </{element}></osm>")
    with pytest.raises(UroadError, match=r"only a part.*'runtime error: timed out\.'"):
        read(path)


def test_a_servers_harmless_words_are_no_error(read, osm_file, links, notices):
    words = "<note>From Overpass.</note><remark>runtime remark: Timeout is 180.</remark></osm>"
    assert links(read(edited(osm_file(([1, 2], STREET)), "</osm>", words))) == ["1-2"]
    assert "Timeout is 180" in notices[0]


def test_each_direction_has_its_own_limit(read, osm_file, limits):
    two_limits = f"{STREET} maxspeed:forward=70 maxspeed:backward=30"
    graph = read(
        osm_file(
            ([1, 2, 3], two_limits),
            ([3, 4], f"{two_limits} oneway=yes"),
            ([4, 5], f"{two_limits} oneway=-1"),
            ([5, 6], f"{STREET} maxspeed:backward=30"),
            ([6, 7], f"{STREET} maxspeed=50 maxspeed:forward=DE:urban"),
        )
    )
    assert limits(graph) == ["1>3 70", "3>1 30", "3>4 70", "5>4 30", "5>6 nan", "6-7 50", "6>5 30"]
    assert [nodes_along(line) for line in graph.roads.geometry[graph.roads.id == 101]] == [[1, 2, 3], [3, 2, 1]]


@pytest.mark.parametrize(
    ("text", "is_rough"),
    [
        *[
            (text, True)
            for text in ("surface=gravel", "surface=asphalt;Dirt", "smoothness=very_bad", "tracktype=grade4")
        ],
        *[(text, False) for text in ("surface=asphalt", "surface=compacted", "smoothness=bad", "tracktype=grade1")],
    ],
)
def test_which_surfaces_slow_a_car(read, osm_file, notices, text, is_rough):
    graph = read(osm_file(([1, 2], f"highway=primary {text}")))
    assert graph.roads.rough.tolist() == [is_rough]
    assert notices == ["A loose or very bad surface caps the speed of 1 road."] * is_rough


def restriction(relation_id, to_way, tags, marks=""):
    members = f'<member type="way" ref="101" role="from"/><member type="way" ref="{to_way}" role="to"/>'
    pairs = "".join('<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in tags.split())
    return f'<relation id="{relation_id}" {marks}>{members}{pairs}</relation>'


@pytest.mark.parametrize("name", ["copy.osm", "copy.osm.pbf"])
def test_rules_for_cars_that_are_not_followed_are_counted(read, osm_file, notices, name):
    path = osm_file(
        ([1, 2], f"{STREET} maxspeed:conditional=30@wet oneway:conditional=yes@Su hgv:conditional=no@Su"),
        ([2, 3], f"{STREET} motor_vehicle:backward:conditional=no@Su parking:left:conditional=no@Su"),
        ([2, 4], "highway=footway access:conditional=no@Su"),
        ([3, 50], STREET),
        ([50, 51], f"{STREET} access:conditional=no@Su"),
        node_tags=dict.fromkeys([3, 4], "barrier=gate access:conditional=no@Su"),
    )
    ban = "type=restriction restriction=no_left_turn"
    relations = [
        restriction(1, 102, ban),
        restriction(2, 102, "type=restriction restriction:conditional=no_left_turn@Su except=bus"),
        restriction(3, 102, "type=restriction:motorcar restriction=only_right_turn"),
        restriction(4, 102, f"{ban} except=bus;motorcar"),
        restriction(5, 102, "type=restriction restriction:hgv=no_left_turn"),
        restriction(6, 102, "type=restriction:hgv restriction=no_left_turn"),
        restriction(7, 103, ban),
        restriction(8, 105, ban),
    ]
    path.write_text(path.read_text().replace("</osm>", "".join(relations) + "</osm>"))

    read(convert(path, name), bbox="0,9,0.01,11")

    assert notices == [
        "Routes do not follow the map's 3 turn restrictions and 4 conditional tags, "
        "so one may make a banned turn, or break a rule that holds only at some times."
    ]


def test_a_deleted_restriction_is_not_counted(read, osm_file, notices):
    path = osm_file(([1, 2], STREET), ([2, 3], STREET))
    ban = "type=restriction restriction=no_left_turn"
    relations = restriction(1, 102, ban, 'action="delete"') + restriction(2, 102, ban, 'visible="false"')
    path.write_text(path.read_text().replace("</osm>", relations + "</osm>"))

    assert len(read(path).roads.id) == 2
    assert notices == []
