"""The views through real clients, logged in as an analyst."""

import shutil
import subprocess

import pandas as pd
import psycopg
import pytest
import sqlalchemy as sa

from tests.support.towns import at


@pytest.mark.filterwarnings("error::sqlalchemy.exc.SAWarning")
@pytest.mark.slow
def test_sqlalchemy_reflects_every_view_and_pandas_reads_it(story, login, views):
    import geoalchemy2  # noqa: F401 - It teaches SQLAlchemy the geometry type.

    dsn = login("analyst")
    engine = sa.create_engine("postgresql+psycopg://", creator=lambda: psycopg.connect(dsn), poolclass=sa.NullPool)
    metadata = sa.MetaData(schema="uroad")

    metadata.reflect(engine, views=True)
    frames = {view.name: pd.read_sql_table(view.name, engine, schema="uroad") for view in metadata.tables.values()}

    assert sorted(frames) == sorted(views)
    for view in metadata.tables.values():
        assert view.comment and all(column.comment for column in view.columns)
        assert frames[view.name].dtypes.iloc[0] == "int64"
    matches = frames["matches"].set_index("rider_id")
    assert matches["price"].dtype == "float64" and matches["price"].sum() == 16
    assert matches.loc["ann", "pickup_at"] == at(1)


@pytest.mark.skipif(not shutil.which("ogrinfo"), reason="GDAL's ogrinfo is not installed")
def test_ogrinfo_finds_the_layers_and_reads_their_features(story, login, rows, uroad, tmp_path):
    def ogrinfo(*arguments):
        done = subprocess.run(["ogrinfo", "-ro", *arguments], capture_output=True, text=True, check=True)
        assert done.stderr == ""
        return done.stdout

    source = f"PG:{login('analyst')} schemas=uroad"
    layers = dict.fromkeys(("match_routes", "driver_routes", "road_lines"), "Line String")
    layers |= {"request_points": "Point", "shortage": "Polygon"}

    summaries = ogrinfo("-so", "-al", source).split("Layer name: ")[1:]

    assert {summary.split()[0] for summary in summaries} == set(layers)
    for summary in summaries:
        view = summary.split()[0]
        [(count,)] = rows(f"SELECT count(*) FROM uroad.{view}")
        assert f"Geometry: {layers[view]}\nFeature Count: {count}\n" in summary
        assert 'ID["EPSG",4326]' in summary
    pickup = ogrinfo(source, "match_routes", "-where", "rider_id = 'ann' AND leg = 'pickup'")
    assert "LINESTRING ({} {},".format(*story.junctions["C"]) in pickup

    uroad("export", "matches", "-o", tmp_path / "m.geojson")
    assert "Geometry: Multi Line String\nFeature Count: 3\n" in ogrinfo("-so", "-al", tmp_path / "m.geojson")
