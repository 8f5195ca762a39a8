"""A run stores some candidates while it still searches for others. Nobody may be able to tell."""

import random

import pytest

from tests.support.towns import AS_OF, random_requests, random_town
from uroad_db import UroadError
from uroad_db.matching import candidate_search, run_record


@pytest.fixture
def all_at_once(load, db):
    """A dry run too small to store anything early."""
    rng = random.Random(3)
    drivers, riders = random_requests(rng, load(random_town(rng)), drivers=150, riders=30)
    db.add_drivers(drivers)
    db.add_riders(riders)
    return db.match(as_of=AS_OF, dry_run=True)


@pytest.fixture
def copies(all_at_once, monkeypatch, sql):
    """Makes later runs store early. For each COPY, it has how many rows were sent, and how many others then saw."""
    copy_columns, seen = run_record.copy_columns, []

    def copy_and_look(connection, table, columns):
        copy_columns(connection, table, columns)
        visible = sql("SELECT FROM uroad_private.candidate WHERE run_id > %s", all_at_once.run_id)
        seen.append((len(columns["position"][1]), len(visible)))

    monkeypatch.setattr(candidate_search, "RIDERS_PER_BATCH", 3)
    monkeypatch.setattr(run_record, "FEWEST_TO_STORE_EARLY", all_at_once.candidates // 5)
    monkeypatch.setattr(run_record, "copy_columns", copy_and_look)
    return seen


def numbered(sql, run):
    query = "SELECT candidate_key - (run_id::bigint << 31) AS number, rider_id, driver_id, detour_m"
    return sql(f"{query} FROM uroad.candidates WHERE run_id = %s ORDER BY 1", run.run_id)


@pytest.mark.parametrize("jobs", [1, 3])
def test_candidates_have_the_same_numbers_whenever_they_were_stored(jobs, all_at_once, copies, db, sql):
    in_pieces = db.match(as_of=AS_OF, dry_run=True, jobs=jobs)

    sent, visible = zip(*copies, strict=True)
    assert len(sent) > 2
    assert sum(sent) == all_at_once.candidates
    assert not any(visible)
    assert numbered(sql, in_pieces) == numbered(sql, all_at_once)
    assert [row["number"] for row in numbered(sql, in_pieces)] == list(range(1, all_at_once.candidates + 1))


def test_a_run_that_fails_keeps_none_of_those_it_stored_early(all_at_once, copies, db, uroad, sql):
    uroad("config", "set", "max_candidates", all_at_once.candidates - 1)
    with pytest.raises(UroadError, match="max_candidates"):
        db.match(as_of=AS_OF)

    assert copies
    assert sql("SELECT DISTINCT run_id FROM uroad_private.candidate") == [{"run_id": all_at_once.run_id}]
    assert sql("SELECT status FROM uroad.runs WHERE NOT dry_run") == [{"status": "failed"}]
