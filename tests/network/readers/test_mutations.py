"""However a map is damaged, it is either read or refused with a UroadError."""

import gzip
import random
import re

import osmium
import pytest

from tests.support.quick import sampled
from uroad_db.errors import UroadError
from uroad_db.network.prepare import cut_roads, keep_main_network
from uroad_db.network.snapping import find_private_roads

ROUNDS = 100
OSM = """<osm version="0.6">
<node id="1" version="1" lon="1.001" lat="2"/><node id="2" lon="1.002" lat="2"/><node id="-3" lon="1" lat="2.001"/>
<node id="4" lon="1.003" lat="2"><tag k="barrier" v="gate"/><tag k="locked" v="yes"/></node>
<way id="1" version="2"><nd ref="1"/><nd ref="2"/><nd ref="4"/><tag k="highway" v="road"/>
<tag k="maxspeed" v="9"/></way>
<way id="1" version="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="road"/><tag k="oneway" v="-1"/></way>
<way id="2"><nd ref="4"/><nd ref="-3"/><tag k="highway" v="service"/><tag k="access" v="private"/></way>
<way id="3" action="delete"><nd ref="1"/><nd ref="4"/><tag k="highway" v="road"/></way>
<remark>runtime remark: none</remark></osm>"""
GRAPHML = """<graphml><key id="x"/><key id="y"/><key id="crs"/><key id="name"/><key id="length"/><key id="geometry"/>
<key id="osmid"/><key id="oneway"/><key id="speed_kph"/><key id="highway" for="edge"><default>road</default></key>
<graph edgedefault="directed"><data key="crs">epsg:4326</data>
<node id="1"><data key="x">1</data><data key="y">2</data></node>
<node id="2"><data key="x">1.001</data><data key="y">2</data></node>
<edge source="1" target="2"><data key="name">['a', nan]</data><data key="osmid">[7, 8]</data>
<data key="oneway">no</data><data key="length">111</data><data key="speed_kph">30</data>
<data key="geometry">LINESTRING (1 2, 1.001 2)</data><data key="highway">['road', 'primary']</data></edge>
</graph></graphml>"""
NODES = "id,lon,lat\n1,1,2\n2,1.001,2\n3,1.002,2\n"
EDGES = """id,source,target,length_m,oneway,cost,reverse_cost,speed_kmh,maxspeed,tunnel,access,name,geometry
1,1,2,111,B,1,1,30,20 mph,no,,a,"LINESTRING(1 2,1.001 2)"
2,2,3,,F,1,-1,,,,private,,
"""
AWKWARD = [
    *(b"", b"0", b"-1", b"1e308", b"1e999", b"nan", b"inf", b"90", b"9" * 19, b"9" * 5000, b"-9223372036854775808"),
    *(b"\0", b"\xff", b'"', b",", b"\n", b"<", b"&", b"[", b"[]", b"(", b"EMPTY", b"\\x00", b"\\ud800"),
    b"1+" * 900 + b"1",
]


def mutated(content, rng):
    pieces = re.split(rb"([\w.-]+)", content)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(pieces)) if rng.random() < 0.2 else rng.randrange(1, len(pieces), 2)
        pieces[at] = rng.choice([rng.choice(AWKWARD), rng.choice(AWKWARD), rng.choice(pieces), rng.randbytes(1)])
    damaged = b"".join(pieces)
    return damaged[: rng.randrange(len(damaged))] if rng.random() < 0.05 else damaged


@pytest.mark.parametrize("name", ["map.osm", "map.osm.gz", "map.pbf", "map.graphml", "nodes.csv", "edges.csv"])
def test_a_damaged_map_is_read_or_refused(read, tmp_path, name):
    for other, text in {"map.osm": OSM, "map.graphml": GRAPHML, "nodes.csv": NODES, "edges.csv": EDGES}.items():
        (tmp_path / other).write_text(text)
    (tmp_path / "map.osm.gz").write_bytes(gzip.compress(OSM.encode(), mtime=0))
    with osmium.SimpleWriter(osmium.io.File(str(tmp_path / "map.pbf"), "pbf,pbf_compression=none")) as writer:
        osmium.apply(tmp_path / "map.osm", writer)

    def prepare():
        graph = read(tmp_path if name.endswith(".csv") else tmp_path / name)
        main = keep_main_network(graph)
        cut_roads(main)
        find_private_roads(graph, main)

    prepare()
    whole, refused = (tmp_path / name).read_bytes(), 0
    for seed in sampled(range(ROUNDS), quick=20):
        (tmp_path / name).write_bytes(mutated(whole, random.Random(seed)))
        try:
            prepare()
        except UroadError:
            refused += 1
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    assert refused
