import random
from collections import Counter
from xml.sax.saxutils import escape

import numpy as np
import pytest

from tests.support.quick import sampled
from uroad_db.errors import UroadError

NODES = {1: (-122.25, 37.82), 2: (-122.24, 37.82), 3: (-122.24, 37.83)}
BEND = "LINESTRING (-122.25 37.82, -122.245 37.821, -122.24 37.82)"
BEND_BACK = "LINESTRING (-122.24 37.82, -122.245 37.821, -122.25 37.82)"


@pytest.fixture
def graphml(tmp_path):
    def data(attributes):
        return "".join(f'<data key="d_{k}">{escape(str(v))}</data>' for k, v in attributes.items())

    def write(*edges, nodes=NODES, crs="epsg:4326", default="directed"):
        keys = {"crs": "graph", "x": "node", "y": "node"} | {k: "edge" for *_, tags in edges for k in tags}
        lines = [
            '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
            *(f'<key id="d_{name}" for="{kind}" attr.name="{name}"/>' for name, kind in keys.items()),
            f'<graph edgedefault="{default}">',
            *(f'<node id="{n}">{data({"x": x, "y": y})}</node>' for n, (x, y) in nodes.items()),
            *(f'<edge source="{u}" target="{v}">{data(tags)}</edge>' for u, v, tags in edges),
            f"{data({'crs': crs})}</graph></graphml>",
        ]
        path = tmp_path / "town.graphml"
        path.write_text("\n".join(lines), encoding="utf-8")
        return path

    return write


def test_mirrored_edges_become_one_road(read, graphml, links):
    graph = read(
        graphml(
            (1, 2, {"length": 910.1139999999, "geometry": BEND}),
            (2, 1, {"length": 880}),
            (2, 1, {"length": 910.114, "geometry": BEND_BACK}),
            (2, 3, {"length": 1110}),
            (3, 2, {"length": 1200}),
        )
    )
    assert links(graph) == ["1-2", "2>1", "2>3", "3>2"]
    assert graph.roads.geometry[0].wkt == BEND
    assert graph.roads.length_m.tolist() == [910.1139999999, 880, 1110, 1200]
    assert "OpenStreetMap" in graph.attribution


def test_lists_of_values(read, graphml):
    chain = {
        "osmid": [77, 55],
        "highway": ["primary", "motorway_link"],
        "name": ["St. John's Road", "Elm Street", float("nan")],
        "maxspeed": ["35 mph", "25 mph", "signals"],
    }
    roads = read(graphml((1, 2, chain), (2, 3, {"name": "[Old] Road"}))).roads
    assert (roads.id[0], roads.highway[0]) == (55, "motorway_link")
    assert roads.name.tolist() == ["Elm Street / St. John's Road", "[Old] Road"]
    np.testing.assert_allclose(roads.maxspeed_kmh, [40.2336, np.nan])


@pytest.mark.parametrize(
    "tags", [{"highway": "footway"}, {"highway": ["residential", "steps"]}, {"access": ["yes", "private"]}]
)
def test_edges_closed_to_cars_are_left_out(read, graphml, links, notices, tags):
    assert links(read(graphml((1, 2, {"highway": "residential"}), (2, 3, tags)))) == ["1>2"]
    assert "not roads open to cars" in notices[0]


def test_an_undirected_graph_keeps_its_one_way_streets(read, graphml, links):
    edges = (1, 2, {"oneway": False}), (2, 3, {"oneway": True, "from": 3, "to": 2})
    assert links(read(graphml(*edges, default="undirected"))) == ["1-2", "3>2"]
    with pytest.raises(UroadError, match="does not say which way"):
        read(graphml((1, 2, {"oneway": True}), default="undirected"))


@pytest.mark.parametrize("crs", ["EPSG:32610", "{'init': 'epsg:32610'}", "+proj=utm +zone=10 +datum=WGS84"])
def test_a_projected_graph_is_brought_back_to_degrees(read, graphml, crs):
    # The central meridian of UTM zone 10 meets the equator at easting 500 km.
    edge = 1, 2, {"geometry": "LINESTRING (500000 0, 500000 1105.3)"}
    graph = read(graphml(edge, nodes={1: (500_000, 0), 2: (500_000, 1105.3)}, crs=crs))
    expected = [[-123, 0], [-123, 0.01]]
    np.testing.assert_allclose(np.c_[graph.junctions.lon, graph.junctions.lat], expected, atol=1e-6)
    np.testing.assert_allclose(graph.roads.geometry[0].coords, expected, atol=1e-6)


def test_nodes_that_have_names_are_numbered(read, graphml, links):
    assert links(read(graphml(("7-1", "7", {}), nodes={"7": (1, 1), "7-1": (2, 2)}))) == ["2>1"]


@pytest.mark.parametrize(
    ("edge", "options", "message"),
    [
        ((1, 9, {}), {}, "edge from '1' to '9': the file has no node '9'"),
        ((1, 2, {"length": -4}), {}, "length '-4'"),
        ((1, 2, {"geometry": "LINESTRING (1"}), {}, "its geometry"),
        ((1, 2, {}), {"crs": "nonsense"}, "crs 'nonsense' is not known"),
        ((1, 2, {}), {"nodes": {1: (0, 0), 2: (500_000, 9)}}, "node '2' at x 500000.0"),
        ((1, 2, {}), {"nodes": {1: (0, 0), 2: ("", 9)}}, "node '2' has no numbers"),
        ((1, 1, {}), {"nodes": {1: (0, 0), "1": (1, 1)}}, "2 nodes have the id '1'"),
    ],
)
def test_problems_are_named(read, graphml, edge, options, message):
    with pytest.raises(UroadError, match=message):
        read(graphml(edge, **options))


@pytest.mark.parametrize(
    "damage", [lambda t: t[:-30], lambda t: "<html/>", lambda t: '<!DOCTYPE g [<!ENTITY a "b">]>' + t]
)
def test_damaged_files_are_refused(read, graphml, damage):
    path = graphml((1, 2, {}))
    path.write_text(damage(path.read_text()))
    with pytest.raises(UroadError, match="cannot be read as GraphML"):
        read(path)


@pytest.mark.parametrize("seed", sampled(range(20), quick=5))
def test_merging_neither_loses_nor_invents_a_direction(read, graphml, seed):
    rng = random.Random(seed)
    arcs = [(rng.randint(1, 3), rng.randint(1, 3), rng.choice([5, 6])) for _ in range(20)]
    graph = read(graphml(*((u, v, {"length": length_m}) for u, v, length_m in arcs)))
    ids, roads = graph.junctions.id, graph.roads
    forward = list(zip(ids[roads.source], ids[roads.target], roads.length_m, strict=True))
    backward = [(v, u, m) for (u, v, m), oneway in zip(forward, roads.oneway, strict=True) if not oneway]
    assert Counter(forward + backward) == Counter(arcs)


def test_each_direction_keeps_its_own_speed(read, graphml, links, notices):
    speeds = (1, 2, 40.2), (2, 1, 40.2), (2, 3, 30), (3, 2, 50), (3, 1, 0), (1, 1, "nan")
    graph = read(graphml(*((u, v, {"speed_kph": kmh}) for u, v, kmh in speeds)))
    assert links(graph) == ["1-2", "1>1", "2>3", "3>1", "3>2"]
    np.testing.assert_equal(graph.roads.speed_kmh, [40.2, 30, 50, np.nan, np.nan])
    assert "Ignored the speed of 1 road" in notices[0]


def test_a_graph_saved_with_all_oneway_goes_by_its_tags(read, graphml, links, notices):
    edges = [
        (1, 2, {"oneway": "no"}),
        (2, 3, {}),
        (3, 1, {"oneway": "-1"}),  # OSMnx has already turned it round.
        (1, 1, {"junction": "roundabout"}),
        (2, 2, {"highway": "motorway"}),
        (3, 3, {"oneway": ["no", "yes"]}),
        (1, 3, {"oneway": "reversible"}),
    ]
    assert links(read(graphml(*edges))) == ["1-2", "1>1", "2-3", "2>2", "3>1", "3>3"]
    assert "all_oneway" in notices[0]


def test_a_direction_removed_from_an_ordinary_graph_stays_closed(read, graphml, links):
    assert links(read(graphml(*((u, v, {"oneway": False}) for u, v in [(1, 2), (2, 1), (2, 3)])))) == ["1-2", "2>3"]


def test_tunnels_bridges_and_private_roads(read, graphml):
    tags = [{"tunnel": "yes"}, {"bridge": ["no", "viaduct"]}, {"bridge": "no"}, {"motor_vehicle": "private"}]
    roads = read(graphml(*((1, 2, each) for each in [*tags, {"smoothness": "impassable"}]))).roads
    assert roads.no_stopping.tolist() == [True, True, False, False]
    assert roads.private.tolist() == [False, False, False, True]


def test_a_barrier_on_a_node_leaves_two_dead_ends(read, graphml, links):
    path = graphml((1, 2, {}), (2, 3, {}))
    text = path.read_text().replace('<node id="2">', '<node id="2"><data key="barrier">bollard</data>')
    path.write_text(text.replace("<graph ", '<key id="barrier" for="node"/><graph '))
    assert links(read(path)) == ["-1>3", "1>-2"]


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({"oneway": False}, ["1>2 70", "2>1 30"]),
        ({"oneway": False, "osmid": [5, 6], "maxspeed": "RO:urban"}, ["1>2 50", "2>1 30"]),
        ({"oneway": False, "reversed": [True, False]}, ["1-2 30"]),
        ({"oneway": True}, ["1-2 30"]),
    ],
)
def test_an_edge_takes_its_own_directions_limit_if_it_says_which_that_is(read, graphml, limits, more, expected):
    tags = {"osmid": 5, "maxspeed:forward": 70, "maxspeed:backward": 30}
    graph = read(graphml((1, 2, tags | {"reversed": False} | more), (2, 1, tags | {"reversed": True} | more)))
    assert limits(graph) == expected
    assert graph.roads.pair.tolist() == ([1, -1] if len(expected) == 2 else [0])


def test_implied_limits_surfaces_and_conditional_tags(read, graphml, limits, notices):
    rough = {"maxspeed": ["RO:rural", "RO:urban"], "surface": ["asphalt", "sand"], "speed_kph": 70}
    rough["maxspeed:conditional"] = "30 @ wet"
    paved = {"zone:maxspeed": "DE:30", "surface": "nan", "speed_kph": 70, "maxspeed:conditional": "nan"}
    graph = read(graphml((1, 2, rough), (2, 1, rough), (2, 3, paved)))
    assert limits(graph) == ["1-2 50", "2>3 30"]
    assert graph.roads.rough.tolist() == [True, False]
    assert notices[0].startswith("Routes do not follow the map's 1 conditional tag, so")
