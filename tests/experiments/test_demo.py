import json
import re
import shlex
from functools import partial

import psycopg
import pytest

from tests.support.towns import draw
from uroad_db.experiments.workload import Workload


@pytest.fixture(autouse=True)
def _drop_demo_databases(cluster, sql):
    """The demo keeps its database for the user to explore, and here that is on the server that all tests share."""
    yield
    for row in sql("SELECT datname FROM pg_database WHERE datname ~ '^uroad_demo'"):
        cluster.drop_database(row["datname"])


@pytest.mark.slow
def test_it_runs_twice_beside_the_users_data_and_its_advice_works(street, db, uroad, sql, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    db.add_riders([street.rider("mine", "AB")])
    before = sql("TABLE uroad.riders"), sql("TABLE uroad.networks")
    sql("CREATE DATABASE uroad_demo")  # A user's own, since it lacks the comment of a scratch database.

    with monkeypatch.context() as patch:  # The second demo has the full size.
        patch.setattr("uroad_db.experiments.demo.Workload", partial(Workload, riders=5, drivers=20))
        network = draw("A---B---C").write(tmp_path / "map")
        on_a_street = json.loads(uroad("demo", "--network", network, "--format", "json").stdout)
    printed = uroad("demo").stdout

    assert (on_a_street["riders"], on_a_street["drivers"], on_a_street["router"]) == (5, 20, "pgrouting")
    assert "50 riders by 5,000 drivers, router pgrouting" in printed
    assert (sql("TABLE uroad.riders"), sql("TABLE uroad.networks")) == before
    assert sql("SELECT array_agg(datname::text ORDER BY datname) AS names FROM pg_database WHERE datname ~ 'demo'") == [
        {"names": ["uroad_demo", "uroad_demo_2"]}
    ]
    *_, psql, query = printed.strip().splitlines()
    with psycopg.connect(shlex.split(psql)[1]) as connection:
        assert len(connection.execute(query).fetchall()) == int(re.search(r"Matched (\d+) of 50", printed)[1]) > 10
    why = next(shlex.split(line) for line in printed.splitlines() if " why r" in line)
    assert "was not matched" in uroad(*why[1:]).stdout
    assert (tmp_path / "uroad-demo.html").stat().st_size > 10_000


def test_the_staff_demo_shares_cars_there_and_back(uroad, tmp_path, monkeypatch):
    monkeypatch.setattr("uroad_db.experiments.demo._STAFF", 40)

    printed = uroad("demo", "--staff", "-o", tmp_path / "staff.html").stdout

    *_, psql, query = printed.strip().splitlines()
    with psycopg.connect(shlex.split(psql)[1]) as connection:
        assert connection.execute(query.replace("*", "people, people_per_car > 1")).fetchall() == [(40, True)]
        rides = connection.execute("SELECT count(*) FROM uroad.matches GROUP BY rider_person_id").fetchall()
    assert set(rides) == {(2,)}
    assert "pickup_place" in printed
