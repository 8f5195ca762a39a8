"""Where a point snaps when the nearest road is one that a car cannot stop on, or may not use."""

import pytest

from tests.support.towns import lon_lat

STREET = "highway=residential"
# Metres east and north. A to B is the main street, and C to D the back street, which it reaches by way of B.
SPOTS = {"A": (0, 0), "J": (1100, 0), "K": (1900, 0), "B": (3000, 0), "C": (3000, 1000), "D": (0, 1000)}
SPOTS |= {"G": (1100, 100), "H": (1100, 900), "I": (1900, 900), "X": (100, 500), "Y": (500, 500)}


@pytest.fixture
def load_ways(db, sql, tmp_path):
    """Loads the two streets and more ways. Returns a function that snaps a point, giving its spot, offset and gap."""

    def tags(text):
        return "".join('<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in text.split())

    def load(ways, **node_tags):
        nodes = [
            '<node id="{}" lon="{}" lat="{}">{}</node>'.format(
                ord(name), *lon_lat(*spot), tags(node_tags.get(name, ""))
            )
            for name, spot in SPOTS.items()
        ]
        lines = [
            f'<way id="{number}">' + "".join(f'<nd ref="{ord(name)}"/>' for name in names) + tags(text) + "</way>"
            for number, (names, text) in enumerate(({"AJKB": STREET, "BCD": STREET} | ways).items(), start=1)
        ]
        (tmp_path / "map.osm").write_text(f'<osm version="0.6">{"".join(nodes + lines)}</osm>')
        db.load_network(tmp_path / "map.osm")
        return snap

    def snap(east_m, north_m):
        (row,) = sql(
            "SELECT lon, lat, offset_cm, road_gap_cm "
            "FROM uroad_private.snap_point(%s, %s) JOIN uroad_private.node USING (node_key)",
            *lon_lat(east_m, north_m),
        )
        names = {lon_lat(*spot): name for name, spot in SPOTS.items()}
        on_a_cut = "back street" if row["lat"] == pytest.approx(lon_lat(0, 1000)[1], abs=1e-6) else "elsewhere"
        spot = names.get((row["lon"], row["lat"]), on_a_cut)
        return spot, round(row["offset_cm"] / 100), round(row["road_gap_cm"] / 100)

    return load


def test_nobody_stops_in_a_tunnel_on_a_bridge_or_on_a_motorroad(load_ways):
    for tag in ("tunnel=yes", "bridge=viaduct", "motorroad=yes"):
        snap = load_ways({"JHI": f"highway=trunk {tag}", "HG": f"highway=trunk {tag}"})
        assert snap(1100, 900)[::2] == snap(1890, 900)[::2] == ("back street", 100)
        assert snap(1900, 900) == ("I", 0, 0)  # Where it ends.
        assert snap(1100, 0) == ("J", 0, 0)
    assert load_ways({"JH": "highway=trunk tunnel=no"})(1100, 890) == ("H", 10, 0)


@pytest.mark.parametrize(
    ("ways", "node_tags", "expected"),
    [
        ({"JGH": f"{STREET} access=private"}, {}, ("J", 910, 10)),
        ({"JGH": "highway=service service=driveway"}, {}, ("J", 910, 10)),
        ({"JGH": STREET}, {"G": "barrier=gate access=private"}, ("G", 810, 10)),
        ({"JG": STREET, "GH": f"{STREET} access=private"}, {"G": "barrier=gate locked=yes"}, ("G", 810, 10)),
        ({"JG": f"{STREET} access=private", "GH": STREET}, {}, ("J", 910, 10)),
        ({"JG": f"{STREET} bridge=yes", "GH": f"{STREET} access=private"}, {}, ("J", 910, 10)),
    ],
)
def test_a_private_road_leads_to_where_it_joins_the_main_network(load_ways, ways, node_tags, expected):
    snap = load_ways(ways, **node_tags)
    assert snap(1100, 910) == expected
    assert snap(1100, 960)[::2] == ("back street", 40)


def test_a_private_road_with_two_exits_leads_to_the_nearer_along_it(load_ways):
    snap = load_ways({"JHIK": f"{STREET} access=private"})
    assert (snap(1490, 890)[0], snap(1510, 890)[0]) == ("J", "K")


@pytest.mark.parametrize("tags", ["access=no bus=yes", "access=private tunnel=yes", "smoothness=impassable"])
def test_other_closed_ways_draw_no_points(load_ways, tags):
    assert load_ways({"JH": f"{STREET} {tags}"})(1100, 910)[::2] == ("back street", 90)


def test_a_road_that_leads_nowhere_draws_no_points(load_ways):
    snap = load_ways({"XY": STREET, "HI": f"{STREET} access=private"})
    assert snap(100, 510)[::2] == ("D", 490)
    assert snap(1100, 900)[::2] == ("back street", 100)


def test_private_roads_go_with_their_network(load_ways):
    load_ways({"JH": f"{STREET} access=private"})
    assert load_ways({})(1100, 910)[0] == "back street"
