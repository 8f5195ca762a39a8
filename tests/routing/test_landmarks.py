import random
from collections import Counter

import numpy as np
import pytest

from tests.support.brute_force import BruteForce, stored_rides
from tests.support.towns import AS_OF, random_requests, random_town
from uroad_db.database.session import Database
from uroad_db.routing import landmarks
from uroad_db.routing.graph import LENGTH
from uroad_db.routing.navigator import choose_navigator


@pytest.fixture
def on_any_network(monkeypatch):
    monkeypatch.setattr(landmarks, "_NODES_WORTH_LANDMARKS", 0)


def test_the_bound_is_never_above_the_road_and_sql_reads_the_same(on_any_network, dsn, load):
    load(random_town(random.Random(1), size=60))
    with Database(dsn) as database, database.holding_network() as network:
        navigator = choose_navigator(database, network)
        origins, destinations = np.random.default_rng(1).integers(network["nodes"], size=(2, 300))

        least_cm = navigator.landmarks().least_cm(origins, destinations)

        road_cm = navigator.measure(LENGTH, origins, destinations)
        assert (least_cm <= road_cm).all()
        assert least_cm.sum() > road_cm.sum() / 2  # Loose, as this town has many one-way roads.
        in_sql = "SELECT array_agg(landmark_bound_cm(a, b, %s)) FROM unnest(%s::int[], %s::int[]) AS pair (a, b)"
        assert database.value(in_sql, ["infinity", origins.tolist(), destinations.tolist()]) == least_cm.tolist()
        assert set(database.value(in_sql, ["-infinity", origins.tolist(), destinations.tolist()])) == {0}


def test_they_prune_sooner_change_no_candidate_and_are_explained(db, sql, load, monkeypatch):
    rng = random.Random(2)
    town = load(random_town(rng))
    drivers, riders = random_requests(rng, town, drivers=150, riders=10)
    db.add_drivers(drivers)
    db.add_riders(riders)
    runs = [db.match(as_of=AS_OF, dry_run=True)]
    monkeypatch.setattr(landmarks, "_NODES_WORTH_LANDMARKS", 0)
    runs.append(db.match(as_of=AS_OF, dry_run=True))

    assert runs[1].stages[2]["pairs_out"] < runs[0].stages[2]["pairs_out"]
    for run in runs:
        assert stored_rides(db.candidates(run.run_id)) == BruteForce(town).candidates(riders, drivers)
        for funnel in sql("SELECT * FROM uroad.rider_funnel WHERE run_id = %s", run.run_id):
            judged = sql("SELECT dropped_by FROM uroad.rider_drivers(%s, %s)", run.run_id, funnel["rider_id"])
            dropped = Counter(row["dropped_by"] for row in judged)
            assert dropped["return"] == funnel["after_pickup"] - funnel["candidates"]
