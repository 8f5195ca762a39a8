import shutil
import subprocess
from pathlib import Path

import numpy as np
import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict

from uroad_db.errors import UroadError
from uroad_db.network.readers import read_edge_table

VERSION_3 = """
CREATE SCHEMA "Old Town";
CREATE TABLE "Old Town".configuration (id serial, tag_id integer, tag_key text, tag_value text);
INSERT INTO "Old Town".configuration (tag_id, tag_key, tag_value)
VALUES (106, 'highway', 'primary'), (119, 'highway', 'footway'), (401, 'junction', 'roundabout');
CREATE TABLE "Old Town"."100% {ways}" (
    id bigint GENERATED ALWAYS AS IDENTITY, tag_id integer, length_m float8, name text,
    source bigint, target bigint, cost float8, reverse_cost float8,
    maxspeed_forward float8, maxspeed_backward float8, geom geometry
);
INSERT INTO "Old Town"."100% {ways}" VALUES
    (DEFAULT, 106, 1113.2, 'Main', 7, 8, 0.01, 0.01, 50, 50, 'SRID=4326;LINESTRING(0 0, 0.01 0)'),
    (DEFAULT, 106, 1105.7, '', 8, 9, -0.01, 0.01, 50, 30, 'SRID=4326;LINESTRING(0.01 0, 0.01 0.01)'),
    (DEFAULT, 401, NULL, NULL, 7, 9, 0.02, -0.02, -1, -1, 'SRID=4326;LINESTRING(0 0, 0.01 0.01)'),
    (DEFAULT, 119, 1569.0, NULL, 7, 9, 0.02, 0.02, 50, 50, 'SRID=4326;LINESTRING(0 0, 0.01 0.01)'),
    (DEFAULT, 106, 1569.0, NULL, 7, 9, -0.02, -0.02, 50, 50, 'SRID=4326;LINESTRING(0 0, 0.01 0.01)');
"""
WAYS = '"Old Town"."100% {ways}"'


@pytest.fixture
def connection(postgis_dsn):
    with psycopg.connect(postgis_dsn) as connection:
        connection.execute(VERSION_3)
        yield connection


@pytest.fixture
def read_table(connection, notices):
    return lambda table=WAYS, **options: read_edge_table(connection, table, notify=notices.append, **options)


@pytest.mark.parametrize("srid", [4326, 3857])
def test_the_layout_of_version_3(connection, read_table, links, notices, srid):
    connection.execute(f"UPDATE {WAYS} SET geom = ST_Transform(geom, {srid})")
    graph = read_table()
    assert links(graph) == ["7-8", "7>9", "9>8"]
    np.testing.assert_allclose(graph.junctions.lon, [0, 0.01, 0.01], atol=1e-9)
    np.testing.assert_allclose(graph.junctions.lat, [0, 0, 0.01], atol=1e-9)
    np.testing.assert_equal(graph.roads.length_m, [1113.2, 1105.7, np.nan])
    np.testing.assert_equal(graph.roads.maxspeed_kmh, [50, 30, np.nan])
    assert graph.roads.highway.tolist() == ["primary", "primary", None]
    assert graph.roads.name.tolist() == ["Main", None, None]
    assert notices == ["Left out 2 edges that are not roads open to cars."]


def test_the_layout_before_version_2_3(connection, read_table, links):
    connection.execute(f"""
        CREATE TABLE ways AS
        SELECT id AS gid, tag_id AS class_id, source, target, cost, reverse_cost, geom AS the_geom
        FROM {WAYS};
        CREATE TABLE osm_way_types AS SELECT 1 AS type_id, 'highway' AS name;
        CREATE TABLE osm_way_classes (class_id, type_id, name) AS
        VALUES (106, 1, 'primary'), (119, 1, 'footway');
    """)
    graph = read_table("ways")
    assert links(graph) == ["7-8", "7>9", "9>8"]
    assert graph.roads.highway.tolist() == ["primary", "primary", None]


def test_a_table_without_classes_is_read_with_a_warning(connection, read_table, notices):
    connection.execute('DROP TABLE "Old Town".configuration')
    assert read_table().roads.id.tolist() == [1, 2, 3, 4]
    assert "no road classes" in notices[0]


def test_a_box_clips_it(read_table, links):
    assert links(read_table(bbox=(-1, -1, 1, 0.005))) == ["7-8"]


@pytest.mark.parametrize("name", ["absent", "", "a.b.c.d", "ways; DROP TABLE x", '"Old Town".configuration'])
def test_a_wrong_name_is_refused_and_the_transaction_goes_on(connection, read_table, name):
    with pytest.raises(UroadError, match="Give"):
        read_table(name)
    assert connection.execute(f"SELECT count(*) FROM {WAYS}").fetchone() == (5,)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("source = NULL", "edge 1: its id, source or target is NULL"),
        ("length_m = 'NaN'", "edge 1: length_m is nan"),
        ("geom = 'CIRCULARSTRING(0 0, 1 1, 2 0)'", "edge 1: its geometry is not one line"),
        ("geom = NULL", "edge 1: its geometry is not one line"),
        ("geom = 'LINESTRING(0 0, 5000 0)'", "edge 1: its geometry is not in degrees"),
        ("tag_id = 119", "no roads that cars may use"),
    ],
)
def test_bad_rows_are_named(connection, read_table, change, message):
    connection.execute(f"UPDATE {WAYS} SET {change}")
    with pytest.raises(UroadError, match=message):
        read_table()


@pytest.mark.skipif(not shutil.which("osm2pgrouting"), reason="osm2pgrouting is not installed")
def test_what_osm2pgrouting_writes(postgis_dsn, tmp_path, osm_xml):
    (tmp_path / "map.osm").write_text(
        osm_xml(
            ([1, 2, 3], "highway=primary name=Main maxspeed=60"),
            ([2, 4], "highway=residential oneway=yes"),
            ([3, 4], "highway=residential oneway=-1"),
            ([4, 5], "highway=footway"),
            ([1, 6], "cycleway=lane highway=secondary"),
            ([6, 7], "highway=track tracktype=grade2"),
        )
    )
    server = conninfo_to_dict(postgis_dsn)
    mapconfig = Path(shutil.which("osm2pgrouting")).resolve().parents[1] / "share/osm2pgrouting/mapconfig.xml"
    command = ["osm2pgrouting", "-f", tmp_path / "map.osm", "-c", mapconfig, "--prefix", "town_"]
    command += ["-d", server["dbname"], "-h", server["host"], "-p", server["port"]]
    subprocess.run([*command, "-U", server["user"]], check=True, capture_output=True, cwd=tmp_path)

    with psycopg.connect(postgis_dsn) as connection:
        graph = read_edge_table(connection, "town_ways", notify=print)

    node, roads = np.rint(graph.junctions.lon * 1000), graph.roads
    assert set(zip(node[roads.source], node[roads.target], roads.oneway, roads.highway, strict=True)) == {
        (1, 2, False, "primary"),
        (2, 3, False, "primary"),
        (2, 4, True, "residential"),
        (4, 3, True, "residential"),
        (1, 6, False, None),
    }
    assert roads.length_m[roads.name == "Main"] == pytest.approx([109.7, 109.8], abs=0.1)
    assert roads.maxspeed_kmh[roads.name == "Main"].tolist() == [60, 60]
    assert np.isnan(roads.maxspeed_kmh[roads.name != "Main"]).all()


def test_speeds_and_limits_are_plausible_or_unknown(connection, read_table, notices):
    connection.execute(f"ALTER TABLE {WAYS} ADD speed_kmh numeric")
    connection.execute(f"UPDATE {WAYS} SET speed_kmh = (ARRAY[42.5, 0, NULL])[id], maxspeed_forward = 'Infinity'")
    roads = read_table().roads
    np.testing.assert_equal(roads.speed_kmh, [42.5, np.nan, np.nan, 42.5])  # The last is the first one's way back.
    np.testing.assert_equal(roads.maxspeed_kmh, [np.nan, 30, np.nan, 50])
    assert "Road 2 has 0" in notices[1]


@pytest.mark.parametrize(
    ("costs", "link", "noticed"),
    [
        ("924, 1000924", "7>8", True),
        ("100, 1", "8>7", True),
        ("1, 'Infinity'", "7>8", True),
        ("'NaN', 1", "8>7", False),
        ("1, 99", "7-8", False),
        ("0, 1", "7-8", False),
    ],
)
def test_a_prohibitive_cost_closes_its_direction(connection, read_table, links, notices, costs, link, noticed):
    connection.execute(f"UPDATE {WAYS} SET (cost, reverse_cost) = ({costs}) WHERE id = 1")
    assert set(links(read_table())) == {link, "7>9", "9>8"}
    assert ("100 times" in notices[0]) == noticed


def test_a_table_with_tags_for_columns(connection, read_table, links):
    connection.execute(f"""
        CREATE TABLE roads AS
        SELECT id, source, target, 1 AS cost, 1 AS reverse_cost, geom, 'Primary' AS highway, id = 1 AS tunnel,
            (ARRAY['B', 'F', 'T', 'B'])[id] AS oneway, CASE id WHEN 4 THEN 'private' END AS access
        FROM {WAYS} WHERE id < 5
    """)
    graph = read_table("roads")
    assert links(graph) == ["7-8", "8>9", "9>7"]
    assert set(graph.roads.highway) == {"primary"}
    assert graph.roads.no_stopping.tolist() == [True, False, False, False]
    assert graph.roads.private.tolist() == [False, False, False, True]


def test_implied_limits_limits_by_direction_and_surfaces(connection, read_table, limits):
    connection.execute(f"""
        ALTER TABLE {WAYS} ADD maxspeed text, ADD surface text;
        UPDATE {WAYS} SET maxspeed_forward = 70, maxspeed_backward = NULL, maxspeed = 'RO:urban' WHERE id = 1;
        UPDATE {WAYS} SET surface = 'sand', maxspeed_backward = 90 WHERE id = 2;
    """)
    graph = read_table()
    assert limits(graph) == ["7>8 70", "7>9 nan", "8>7 50", "9>8 90"]
    assert graph.roads.rough.tolist() == [False, True, False, False]
