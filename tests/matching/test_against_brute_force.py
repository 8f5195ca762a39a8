"""Pruning, routers, row order and workers may change the speed of a run, and nothing else."""

import random

import pytest

import uroad_db
from tests.support.brute_force import BruteForce, stored_rides
from tests.support.brute_force_run import BruteForceRun
from tests.support.quick import sampled
from tests.support.towns import AS_OF, draw, random_requests, random_town
from uroad_db.matching import candidate_search, pruning
from uroad_db.routing.index import IndexRouter


def chosen_pairs(db, run):
    return {(row["rider_id"], row["driver_id"]) for row in db.candidates(run.run_id) if row["chosen"]}


@pytest.mark.parametrize("seed", sampled(range(12), quick=2))
def test_both_routers_find_every_candidate_and_the_optimum(seed, db, load):
    rng = random.Random(seed)
    town = load(random_town(rng, size=rng.choice([4, 25, 60])))
    drivers, riders = random_requests(rng, town, drivers=80, riders=12)
    terms = {"speed_kmh": rng.choice([60, 47.3, 90]), "rate_per_km": rng.choice([1, 0.8, 1.375, 0])}
    expected = BruteForceRun(BruteForce(town, **terms, as_of=AS_OF), drivers + riders)
    _, matched, detour_m = expected.optimum()
    db.add_drivers(drivers)
    db.add_riders(riders)
    db.build_index()

    runs = [db.match(as_of=AS_OF, dry_run=True, router=router, **terms) for router in ("pgrouting", "index")]

    assert 0 < len(expected.candidates) < len(drivers) * len(riders) / 2
    for run in runs:
        assert stored_rides(db.candidates(run.run_id)) == expected.candidates
        assert (run.matched, run.total_detour_m) == (matched, detour_m)
    assert chosen_pairs(db, runs[0]) == chosen_pairs(db, runs[1])


@pytest.mark.parametrize("seed", sampled(range(4)))
def test_pairs_exactly_on_their_limits_survive_every_stage(seed, db, load):
    """Whole metres on a straight road: a straight-line bound has the least room there."""
    rng = random.Random(seed)
    town = load(draw("-----------".join("ABCDEFGHIJKLMNOP")))
    names = list(town.junctions)
    drivers = [
        town.driver(f"d{n}", rng.choices(names, k=2), t := 3 * rng.randrange(8), t + 3 * rng.randrange(20))
        for n in range(300)
    ]
    riders = [
        town.rider(f"r{n}", rng.choices(names, k=2), t := 3 * rng.randrange(12), t, 3 * rng.randrange(16))
        for n in range(40)
    ]
    db.build_index()
    db.add_drivers(drivers)
    db.add_riders(riders)

    run = db.match(as_of=AS_OF, dry_run=True)

    assert stored_rides(db.candidates()) == BruteForce(town).candidates(riders, drivers)
    assert run.candidates > 20


def test_ties_fall_the_same_way_whatever_the_order_workers_or_batches(
    db, street, new_database, schema_template, tmp_path, monkeypatch
):
    drivers = [street.driver(f"d{n}", "AH") for n in range(30)]
    riders = [street.rider(f"r{n}", "BC" if n % 2 else "DG") for n in range(20)]
    db.add_drivers(drivers)
    db.add_riders(riders)
    first = chosen_pairs(db, db.match(as_of=AS_OF, jobs=1))

    monkeypatch.setattr(candidate_search, "RIDERS_PER_BATCH", 3)
    monkeypatch.setattr(pruning, "MOST_PAIRS", 200)
    monkeypatch.setattr(IndexRouter, "pairs_per_call", 35)
    with uroad_db.connect(new_database(schema_template)) as other:
        other.load_network(street.write(tmp_path / "again"))
        other.build_index()
        other.add_riders(riders[::-1])
        other.add_drivers(drivers[::-1])
        run = other.match(as_of=AS_OF, jobs=3)

        assert run.candidates == 600
        assert chosen_pairs(other, run) == first
