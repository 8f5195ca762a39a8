"""The zip for Superset. Superset itself is not installed, so its queries are checked against the views."""

import json
import re
import zipfile
from functools import cache
from pathlib import Path

import psycopg
import pytest
import sqlalchemy as sa
import yaml
from psycopg.conninfo import conninfo_to_dict, make_conninfo

FOLDER = Path(__file__).parents[2] / "dashboard"
COLUMN_KEYS = {"x_axis", "x_axis_sort", "groupby", "dimension", "lonCol", "latCol", "subject"}
METRIC_KEYS = {"metric", "metrics", "timeseries_limit_metric", "value"}


@cache
def by_uuid(kind):
    configs = [yaml.safe_load(file.read_text()) for file in (FOLDER / kind).iterdir()]
    assert len({config["uuid"] for config in configs}) == len(configs) > 0
    return {config["uuid"]: config for config in configs}


def names_under(keys, node, wanted=False):
    if isinstance(node, dict):
        return {name for key, value in node.items() for name in names_under(keys, value, key in keys)}
    if isinstance(node, list):
        return {name for value in node for name in names_under(keys, value, wanted)}
    return {node} if wanted else set()


def columns_of(dataset):
    return {column["column_name"] for column in dataset["columns"]}


def unzipped(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def uri_in(path):
    return yaml.safe_load(unzipped(path)["uroad/databases/uroad.yaml"])["sqlalchemy_uri"]


@pytest.fixture
def zip_path(tmp_path):
    return tmp_path / "dashboard.zip"


def test_datasets_are_public_views_with_their_own_columns_and_metrics_that_run(story, sql):
    sql("SET ROLE uroad_analyst")
    totals = {}
    for dataset in by_uuid("datasets").values():
        assert dataset["schema"] == "uroad" and "sql" not in dataset
        assert dataset["database_uuid"] in by_uuid("databases")
        assert dataset["main_dttm_col"] in columns_of(dataset)
        types = sql(
            "SELECT column_name, upper(data_type) AS type FROM information_schema.columns "
            "WHERE table_schema = 'uroad' AND table_name = %s",
            dataset["table_name"],
        )
        for column in dataset["columns"]:
            assert {"column_name": column["column_name"], "type": column["type"]} in types
            assert "expression" not in column
            assert column["type"] != "TIMESTAMP WITH TIME ZONE"  # Superset would show it in UTC.
        metrics = ", ".join(f"{metric['expression']} AS {metric['metric_name']}" for metric in dataset["metrics"])
        listed = f"SELECT {', '.join(columns_of(dataset))} FROM uroad.{dataset['table_name']}"
        totals |= sql(f"SELECT {metrics} FROM ({listed}) AS listed")[0]

    expected = {
        "total_requested": 6,
        "total_matched": 3,
        "share_served": 0.5,
        "total_without_a_seat": 3,
        "total_km": 12,
    }
    assert {name: totals[name] for name in expected} == expected


@pytest.mark.parametrize("chart", by_uuid("charts").values(), ids=lambda chart: chart["slice_name"])
def test_a_chart_names_only_what_its_dataset_has_and_follows_the_dates(chart):
    dataset, params = by_uuid("datasets")[chart["dataset_uuid"]], chart["params"]
    metrics = names_under(METRIC_KEYS, params) | set(params.get("column_config", ()))

    assert names_under(COLUMN_KEYS, params) <= columns_of(dataset)
    assert metrics and metrics <= {metric["metric_name"] for metric in dataset["metrics"]}
    assert names_under({"expressionType"}, params) == {"SIMPLE"}
    assert ("service_date", "TEMPORAL_RANGE") in [(f["subject"], f["operator"]) for f in params["adhoc_filters"]]


def test_the_page_shows_every_chart_and_filters_on_columns_that_all_datasets_have():
    (page,) = by_uuid("dashboards").values()
    parts = [page["position"]["ROOT_ID"]]
    for part in parts:
        parts += [page["position"][child] for child in part["children"]]
    targets = [target for f in page["metadata"]["native_filter_configuration"] for target in f["targets"] if target]

    assert sorted(part["meta"]["uuid"] for part in parts if part["type"] == "CHART") == sorted(by_uuid("charts"))
    assert targets
    for target in targets:
        assert target["datasetUuid"] in by_uuid("datasets")
        assert all(target["column"]["name"] in columns_of(dataset) for dataset in by_uuid("datasets").values())


def test_the_zip_is_the_folder_and_its_uri_reaches_the_database(uroad, dsn, zip_path):
    uroad("dashboard", "-o", zip_path)

    shipped = {f"uroad/{file.relative_to(FOLDER)}": file.read_text() for file in FOLDER.rglob("*") if file.is_file()}
    written = unzipped(zip_path)
    assert written.keys() == shipped.keys()
    assert [name for name in written if written[name] != shipped[name]] == ["uroad/databases/uroad.yaml"]
    with psycopg.connect(uri_in(zip_path)) as connection:
        assert connection.info.dbname == conninfo_to_dict(dsn)["dbname"]


def test_the_zip_holds_no_password(uroad, dsn, zip_path, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", "hunter1")
    login = json.loads(uroad("db", "add-user", "dashboard_reader", "--format", "json").stdout)
    secret_dsn = make_conninfo(dsn, user=login["user"], password=login["password"], sslpassword="hunter2")

    result = uroad("dashboard", "-o", zip_path, "--dsn", secret_dsn)

    assert not re.search(f"{login['password']}|hunter|password", "".join(unzipped(zip_path).values()), re.I)
    assert login["password"] not in result.output
    url = sa.make_url(uri_in(zip_path))
    assert (url.username, url.password, result.stderr) == ("dashboard_reader", None, "")


def test_the_login_host_and_port_are_as_given(uroad, dsn, zip_path):
    for host, expected in [("db.example.com", "db.example.com"), ("::1", "::1"), ("[::1]", "::1")]:
        strict_dsn = make_conninfo(dsn, sslmode="require")
        uroad("dashboard", "-o", zip_path, "--user", "a@b: #é/", "--host", host, "--port", 6432, "--dsn", strict_dsn)

        url = sa.make_url(uri_in(zip_path))
        assert (url.username, url.password, url.host, url.port) == ("a@b: #é/", None, expected, 6432)
        assert url.query == {"sslmode": "require"}


def test_a_database_with_an_odd_name(uroad, dsn, schema_template, sql, zip_path):
    sql(f'CREATE DATABASE "car pool?" TEMPLATE {schema_template}')
    try:
        uroad("dashboard", "-o", zip_path, "--dsn", make_conninfo(dsn, dbname="car pool?"))
        with psycopg.connect(uri_in(zip_path)) as connection:
            assert connection.info.dbname == "car pool?"
    finally:
        sql('DROP DATABASE "car pool?" WITH (FORCE)')


def test_a_host_that_is_not_one_is_refused_and_the_old_file_stays(uroad, zip_path):
    zip_path.write_text("old")
    for host in ("ann:hunter2@db", "db:5432", "db/uroad", "one,two"):
        output = uroad("dashboard", "-o", zip_path, "--host", host, status=1).output
        assert "a name or an address alone" in output and "hunter2" not in output
    assert zip_path.read_text() == "old"
    assert "Cannot write" in uroad("dashboard", "-o", zip_path.parent / "missing" / "d.zip", status=1).output


def test_an_unfit_login_is_named(uroad, zip_path):
    uroad("db", "add-user", "dashboard_app", "--role", "intake")

    assert "may change everything" in uroad("dashboard", "-o", zip_path).stderr
    assert "may not read the views" in uroad("dashboard", "-o", zip_path, "--user", "dashboard_app").stderr
    assert "does not exist" in uroad("dashboard", "-o", zip_path, "--user", "nobody_at_all").stderr
