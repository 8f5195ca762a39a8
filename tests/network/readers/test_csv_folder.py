import csv
import gzip
import io
import random

import numpy as np
import pytest

from tests.support.quick import sampled
from uroad_db.errors import UroadError

NODES = "id,lon,lat\n30,-118.25,34.05\n10,-118.24,34.05\n20,-118.24,34.06\n"
EDGES = """id,source,target,length_m,oneway,highway,name,geometry
1,30,10,923.5,1,primary,Calle Señor,"LINESTRING(-118.25 34.05,-118.245 34.051,-118.24 34.05)"
2,10,20,,0,,,
"""


@pytest.fixture
def folder(tmp_path):
    def write(nodes=NODES, edges=EDGES, encoding="utf-8"):
        (tmp_path / "nodes.csv").write_bytes(nodes.encode(encoding))
        (tmp_path / "edges.csv.gz").write_bytes(gzip.compress(edges.encode(encoding)))
        return tmp_path

    return write


def test_every_column_is_read(read, folder, links, notices):
    graph = read(folder())
    assert links(graph) == ["10-20", "30>10"]
    assert graph.junctions.lon.tolist() == [-118.25, -118.24, -118.24]
    assert graph.junctions.lat.tolist() == [34.05, 34.05, 34.06]
    np.testing.assert_equal(graph.roads.length_m, [923.5, np.nan])
    assert graph.roads.highway.tolist() == ["primary", None]
    assert graph.roads.name.tolist() == ["Calle Señor", None]
    assert graph.roads.geometry[0].coords[1] == (-118.245, 34.051)
    assert graph.roads.geometry[1] is None
    assert notices == []


def test_optional_columns_may_be_absent_and_unknown_ones_are_named(read, folder, links, notices):
    graph = read(folder(edges="id,source,target,onewya\n1,10,20,1\n"))
    assert links(graph) == ["10-20"]
    assert np.isnan(graph.roads.length_m).all()
    assert notices == ["edges.csv.gz: ignored the columns onewya."]


def test_a_spreadsheets_export(read, folder, links):
    nodes = "Junctions\n\nID;Longitude;Latitude\n1;2,350;48,85\n2;2,36;48,86\n"
    edges = "ID;From;To;Length (m);One Way\n1;1;2;1,234;TRUE\n2;1.0;2.0;1.500,5;-1\n3;1;2\n"
    graph = read(folder(nodes, edges, "utf-16"))
    assert links(graph) == ["1-2", "1>2", "2>1"]
    assert graph.junctions.lon.tolist() == [2.35, 2.36]
    np.testing.assert_equal(graph.roads.length_m, [1.234, 1500.5, np.nan])


def test_a_named_encoding(read, folder):
    graph = read(folder(edges="id,source,target,name\n1,10,20,Арбат\n", encoding="koi8-r"), encoding="koi8-r")
    assert graph.roads.name.tolist() == ["Арбат"]


@pytest.mark.parametrize("wkt", ["MULTILINESTRING((1 2,3 4))", "LINESTRING Z (1 2 9,3 4 9)"])
def test_lines_as_gis_programs_write_them(read, folder, wkt):
    graph = read(folder(edges=f'id,source,target,WKT\n1,10,20,"{wkt}"\n'))
    assert graph.roads.geometry[0].wkt == "LINESTRING (1 2, 3 4)"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("3,10,99", "column target: '99' is not an id in nodes.csv. Add the node"),
        ("2,10,20", "column id: '2' is the id of an earlier row"),
        ("3,1.2E+15,20", "column source: '1.2E+15' is not a 64-bit integer"),
        ("9223372036854775808,10,20", "column id: '9223372036854775808' is not a 64-bit integer"),
        ("3,10,20,-5", "column length_m: '-5' is negative"),
        ("3,10,20,NaN", "column length_m: 'NaN' is not a finite number"),
        ("3,10,20,5,2", "column oneway: '2' is not a direction"),
        ("3,10,20,5,0,,,LINESTRING(1 2", "column geometry: 'LINESTRING(1 2' is not one line"),
        ("3,10,20,5,0,,,POINT(1 2)", "column geometry: 'POINT(1 2)' is not one line"),
        ('3,10,20,5,0,,,"LINESTRING(1 2,3 400)"', "has a point out of range"),
        ('3,10,20,5,0,,,"LINESTRING(1 2,nan 4,5 6)"', "has a point out of range"),
        ("3,10,20,5,0,,,LINESTRING(1 2,3 4)", "9 cells under a header of 8"),
    ],
)
def test_a_bad_edge_is_named(read, folder, row, message):
    with pytest.raises(UroadError, match=r"edges\.csv\.gz, line 4") as caught:
        read(folder(edges=EDGES + row))
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        (NODES + "40,34.05,-118.25", "line 5, column lat: '-118.25' is not between -90 and 90.*swapped"),
        (NODES + "40,,34", "line 5, column lon: '' is empty"),
        (NODES + "10,1,2\n20,1,2", r"line 5, column id: '10' .* \(2 rows have this problem\)"),
        ("id,lon\n1,2", "nodes.csv has no column lat"),
        ("id,lon,lat,LAT\n1,2,3,4", "two columns for lat"),
        ("", "nodes.csv has no column id, lon, lat"),
        ("id,lon,lat", "is not an id in nodes.csv"),
    ],
)
def test_bad_nodes_are_named(read, folder, nodes, message):
    with pytest.raises(UroadError, match=message):
        read(folder(nodes=nodes))


def test_a_folder_needs_one_of_each_file(read, folder):
    path = folder()
    (path / "edges.csv").write_text(EDGES)
    with pytest.raises(UroadError, match=r"both edges\.csv and edges\.csv\.gz"):
        read(path)
    (path / "nodes.csv").unlink()
    with pytest.raises(UroadError, match=r"no nodes\.csv"):
        read(path)


def test_a_table_without_edges_is_refused(read, folder):
    with pytest.raises(UroadError, match="no roads"):
        read(folder(edges="id,source,target,geometry\n"))


@pytest.mark.parametrize("seed", sampled(range(20), quick=5))
def test_any_dialect_gives_the_numbers_that_were_written(read, folder, seed):
    rng = random.Random(seed)
    delimiter, mark = rng.choice([",.", ";,", "\t.", "\t,", ",,"])

    def table(columns):
        order = rng.sample(list(columns), len(columns))
        text = io.StringIO()
        writer = csv.writer(text, delimiter=delimiter, lineterminator=rng.choice(["\n", "\r\n"]))
        writer.writerow(rng.choice([name, name.upper()]) for name in order)
        writer.writerows(zip(*([str(v).replace(".", mark) for v in columns[n]] for n in order), strict=True))
        return text.getvalue()

    ids = [-(2**63), 2**63 - 1, 2**53, 2**53 + 1, *(rng.getrandbits(64) - 2**63 for _ in range(6))]
    lon, lat, length_m = ([round(rng.uniform(0, top), 3) for _ in ids] for top in (180, 90, 3000))
    source, target = rng.choices(ids, k=len(ids)), rng.choices(ids, k=len(ids))
    nodes = table({"id": ids, "lon": lon, "lat": lat})
    edges = table({"id": ids, "source": source, "target": target, "length_m": length_m})

    graph = read(folder(nodes, edges, rng.choice(["utf-8", "utf-8-sig", "utf-16"])))

    assert graph.junctions.id.tolist() == graph.roads.id.tolist() == ids
    assert (graph.junctions.lon.tolist(), graph.junctions.lat.tolist()) == (lon, lat)
    assert graph.junctions.id[graph.roads.source].tolist() == source
    assert graph.junctions.id[graph.roads.target].tolist() == target
    assert graph.roads.length_m.tolist() == length_m


def test_speeds_and_limits(read, folder, notices):
    edges = "id;source;target;speed_kmh;maxspeed\n1;10;20;42,5;25 mph\n2;10;20;;0\n3;10;20;300;none\n4;10;20;1;\n"
    roads = read(folder(edges=edges)).roads
    np.testing.assert_equal(roads.speed_kmh, [42.5, np.nan, 300, 1])
    np.testing.assert_allclose(roads.maxspeed_kmh, [40.2336, np.nan, np.nan, np.nan])
    assert "speed limit of 2 roads" in notices[0]
    assert "line 3" in notices[0]


@pytest.mark.parametrize("speed", ["0", "-30", "0.5", "301", "inf", "fast"])
def test_an_absurd_speed_is_refused_with_its_line(read, folder, speed):
    with pytest.raises(UroadError, match=f"line 3, column speed_kmh: '{speed}'"):
        read(folder(edges=f"id,source,target,speed_kmh\n1,10,20,50\n2,10,20,{speed}\n"))


def edges_with(header, *rows):
    return f"id,source,target,{header}\n" + "".join(f"{n},10,20,{row}\n" for n, row in enumerate(rows))


@pytest.mark.parametrize(
    ("values", "letters", "expected"),
    [
        ("B F T", None, ["10-20", "10>20", "20>10"]),
        ("FT TF N", None, ["10>20", "20>10"]),
        ("F F T", "from-to", ["10>20", "10>20", "20>10"]),
        ("F F T", "true-false", ["10-20", "10-20", "10>20"]),
        ("f f t", None, ["10-20", "10-20", "10>20"]),
        ("F yes N", None, ["10-20", "10-20", "10>20"]),
    ],
)
def test_letters_for_directions(read, folder, links, values, letters, expected):
    assert links(read(folder(edges=edges_with("oneway", *values.split())), oneway_letters=letters)) == expected


@pytest.mark.parametrize("values", ["F T", "F", "T", "B 1 F"])
def test_letters_that_could_mean_either_are_refused(read, folder, values):
    with pytest.raises(UroadError, match="--oneway-letters from-to"):
        read(folder(edges=edges_with("oneway", *values.split())))


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("cost,reverse_cost", ["5,-1", "-1,5", "5,5", "-1,-1"], ["10-20", "10>20", "20>10"]),
        ("cost,reverse_cost", ["5,1e6", "Infinity,5", "5,"], ["10>20", "10>20", "20>10"]),
        ("cost,reverse_cost", ["5,", "5,"], ["10-20", "10-20"]),
        ("reverse_cost", ["-1", "1e6"], ["10-20", "10>20"]),
        ("oneway,cost,reverse_cost", ["1,5,5", "0,5,-1"], ["10>20", "10>20"]),
    ],
)
def test_costs_close_directions(read, folder, links, header, rows, expected):
    assert links(read(folder(edges=edges_with(header, *rows)))) == expected


def test_tunnels_bridges_and_private_roads(read, folder):
    rows = "T,F,,", "no,viaduct,0,yes", ",,true,", "F,0,no,Private"
    roads = read(folder(edges=edges_with("tunnel,bridge,motorroad,access", *rows))).roads
    assert roads.no_stopping.tolist() == [True, True, True, False]
    assert roads.private.tolist() == [False, False, False, True]


def test_an_unknown_access_leaves_the_road_open_with_a_notice(read, folder, notices):
    roads = read(folder(edges=edges_with("access", "yes", "Staff only", "destination"))).roads
    assert not roads.private.any()
    assert len(notices) == 1 and "1 unknown value, such as 'staff only'" in notices[0]


def test_implied_limits_limits_by_direction_and_surfaces(read, folder, limits, notices):
    edges = """id,source,target,oneway,speed_kmh,maxspeed,maxspeed:forward,maxspeed:backward,surface,smoothness
1,10,20,0,,RO:urban,70,,,
2,20,30,-1,60,,70,DE:zone30,Gravel,
3,30,10,0,20,,,signals,,horrible
"""
    graph = read(folder(edges=edges))
    assert limits(graph) == ["10>20 70", "20>10 50", "30-10 nan", "30>20 30"]
    assert graph.roads.rough.tolist() == [False, True, True, False]
    assert "speed limit of 1 road" in notices[0] and "line 4" in notices[0]
