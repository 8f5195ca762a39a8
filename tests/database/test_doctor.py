"""`uroad doctor` finds each kind of damage and names a fix, and that fix works."""

import pytest

from tests.support.service import query, troubles
from uroad_db.database import server
from uroad_db.reporting import doctor


def test_a_sound_database_has_no_troubles(db, dsn, street):
    db.build_index()

    assert troubles(dsn) == {}


@pytest.mark.parametrize(
    ("damage", "check", "fix"),
    [
        ("DROP VIEW uroad.fairness", "schema", "init"),
        ("DROP FUNCTION uroad.decline", "schema", "init"),
        ("UPDATE uroad_private.installation SET sql_digest = 'earlier 0.0.1'", "schema", "init"),
        ("REVOKE SELECT ON uroad.matches FROM uroad_analyst", "roles", "init"),
        ("DELETE FROM uroad_private.node WHERE node_key = 1", "network", "network load PATH"),
        ("DELETE FROM uroad_private.edge; DELETE FROM uroad_private.gate", "network", "network load PATH"),
        ("UPDATE uroad_private.distance_index SET node_order = ''", "index", "network index"),
        ("DELETE FROM uroad_private.distance_index", "index", "network index"),
        ("INSERT INTO uroad_private.setting VALUES ('speed_kmh', 0)", "settings", "config set speed_kmh VALUE"),
    ],
)
def test_the_named_command_fixes_the_damage(damage, check, fix, db, dsn, sql, street, uroad, tmp_path):
    db.build_index()
    sql(damage)

    found = troubles(dsn)

    assert list(found) == [check]
    assert f"`uroad {fix}`" in found[check]
    uroad(*({"PATH": street.write(tmp_path / "again"), "VALUE": 50}.get(word, word) for word in fix.split()))
    assert check not in troubles(dsn)


def test_doctor_leads_from_an_empty_database_to_a_network(new_database, postgis_dsn, dsn):
    assert troubles(new_database()) == {
        "extensions": "failed: postgis is not installed in this database. Run `uroad init`."
    }
    assert "`uroad init`" in troubles(postgis_dsn)["schema"]
    assert "`uroad network load PATH`" in troubles(dsn)["network"]


def test_an_unfit_server_is_told_what_it_lacks(dsn, cluster, tmp_path, monkeypatch):
    assert "Check that the server runs" in troubles(f"host={tmp_path}")["server"]
    query(cluster.url(), "CREATE DATABASE latin TEMPLATE template0 ENCODING 'LATIN1'")
    assert "ENCODING 'UTF8'" in troubles(cluster.url("latin"))["server"]
    query(cluster.url(), "DROP DATABASE latin WITH (FORCE)")
    monkeypatch.setitem(doctor.OLDEST_EXTENSIONS, "pgrouting", (99, 0))
    assert "`ALTER EXTENSION pgrouting UPDATE`" in troubles(dsn)["extensions"]
    monkeypatch.setattr(server, "EXTENSIONS", ["postgis", "absent"])
    assert "lacks absent. On Debian or Ubuntu, install" in troubles(dsn)["server"]
    monkeypatch.setattr(server, "OLDEST_MAJOR_VERSION", 99)
    assert "use 99 or later" in troubles(dsn)["server"]
