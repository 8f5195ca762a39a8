"""Small files that would take all memory or time, or crash a library."""

import bz2
import gzip
import random
import zlib

import osmium
import pytest

from uroad_db.errors import UroadError

MIB = 2**20
OPENINGS = {"map.osm": b'<osm version="0.6">', "map.graphml": b"<graphml><graph>"}
NESTED = "GEOMETRYCOLLECTION(" * 30_000 + "POINT(1 2)" + ")" * 30_000


@pytest.mark.parametrize(("name", "module"), [("map.osm", gzip), ("map.osm", bz2), ("map.graphml", gzip)])
def test_xml_that_unpacks_to_gigabytes(read, tmp_path, name, module):
    honest_start = OPENINGS[name] + b"<!--" + random.Random(1).randbytes(MIB // 2).hex().encode() + b"-->"
    path = tmp_path / f"{name}.{'gz' if module is gzip else 'bz2'}"
    path.write_bytes(module.compress(honest_start) + module.compress(b" " * MIB) * 3000)
    with pytest.raises(UroadError, match="expands to over 100 times"):
        read(path)


@pytest.mark.parametrize("name", OPENINGS)
@pytest.mark.parametrize(
    ("start", "filler", "limit"),
    [
        (b"", b"<a>", "32 nested elements"),
        (b'<node id="', b"1", "4 MiB in one tag"),
        (b"<!--", b"<", "4 MiB in one tag"),
        (b'<key id="name"/><remark><data key="name">', b"x", "4 MiB in one tag"),
    ],
)
def test_xml_that_is_too_deep_or_has_a_huge_token(read, tmp_path, name, start, filler, limit):
    (tmp_path / name).write_bytes(OPENINGS[name] + start + filler * 6 * MIB)
    with pytest.raises(UroadError, match=limit):
        read(tmp_path / name)


@pytest.mark.parametrize("name", OPENINGS)
def test_xml_entities(read, tmp_path, name):
    (tmp_path / name).write_bytes(b'<!DOCTYPE a [<!ENTITY a "b">]>' + OPENINGS[name])
    with pytest.raises(UroadError, match="declares entities"):
        read(tmp_path / name)


def test_a_pbf_that_unpacks_to_gigabytes(read, tmp_path):
    def varint(number):
        return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + varint(number // 128)

    packed = zlib.compress(bytes(16 * MIB))
    blob = b"\x10" + varint(16 * MIB) + b"\x1a" + varint(len(packed)) + packed
    header = b"\x0a\x07OSMData\x18" + varint(len(blob))
    (tmp_path / "map.pbf").write_bytes((len(header).to_bytes(4) + header + blob) * 128)
    with pytest.raises(UroadError, match="expands to over 100 times"):
        read(tmp_path / "map.pbf")


def test_a_tiny_pbf_with_millions_of_points(read, tmp_path):
    with osmium.SimpleWriter(tmp_path / "map.pbf") as writer:
        writer.add_way(osmium.osm.mutable.Way(id=1, nodes=[1, 2] * 1_100_000, tags={"highway": "road"}))
    with pytest.raises(UroadError, match="points of roads for each of its bytes"):
        read(tmp_path / "map.pbf")


@pytest.mark.parametrize("row", [b"1,1,2\n", b"id,source,target\n"])
def test_a_csv_that_repeats_one_row(read, tmp_path, row):
    (tmp_path / "nodes.csv").write_text("id,lon,lat\n1,0,0\n2,0,1\n")
    (tmp_path / "edges.csv.gz").write_bytes(gzip.compress(b"id,source,target\n" + row * 100_000))
    with pytest.raises(UroadError, match="over 10,000 rows so far"):
        read(tmp_path)


@pytest.mark.parametrize(
    "wkt", [NESTED, "MULTILINESTRING(" * 30_000, "CIRCULARSTRING(0 0,1 1,2 0)"], ids=lambda wkt: wkt[:14]
)
def test_shapes_that_are_no_line(read, tmp_path, wkt):
    (tmp_path / "nodes.csv").write_text("id,lon,lat\n1,0,0\n")
    (tmp_path / "edges.csv").write_text(f'id,source,target,geometry\n1,1,1,"{wkt}"\n')
    (tmp_path / "map.graphml").write_text(
        '<graphml><key id="x"/><key id="y"/><key id="geometry"/><graph>'
        '<node id="1"><data key="x">0</data><data key="y">0</data></node>'
        f'<edge source="1" target="1"><data key="geometry">{wkt}</data></edge></graph></graphml>'
    )
    for path in (tmp_path, tmp_path / "map.graphml"):
        with pytest.raises(UroadError, match="is not one line"):
            read(path)
