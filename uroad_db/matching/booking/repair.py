"""Stores the chosen cars, and mends the choice if the world has moved on since the pool was frozen."""

import json
from dataclasses import replace
from datetime import datetime
from itertools import count

import numpy as np
import psycopg

from uroad_db.matching.booking.drafts import Drafts
from uroad_db.matching.booking.record import OpenRun
from uroad_db.matching.solve.decision import Decision
from uroad_db.matching.standing import read_standing


def store_cars(run: OpenRun, decision: Decision, drafts: Drafts) -> tuple[Decision, datetime]:
    """Returns the decision as stored, and when it was last found sound. A real run takes the booking lock here."""
    database, pool = run.database, run.pool
    drafts.of(decision.chosen)
    if not run.dry_run:
        database.execute("SELECT lock_bookings()")
    unplanned = np.zeros(len(pool.versions), dtype=np.bool_)
    for attempt in count():
        checked_at = database.value("SELECT clock_timestamp()")
        not_before = None if run.options.replay or run.dry_run else checked_at
        standing = decision.standing
        if not run.dry_run:
            standing = read_standing(database, run.options, pool, drafts.candidates)
            standing = standing.with_withdrawals(database, pool, not_before)
        standing = replace(standing, withdrawn=standing.withdrawn | unplanned)

        held = decision.what_holds(standing)
        # The choice is mended only once. Mending takes time, in which more drivers may leave, so repeating it might
        # never catch up. After that, cars that no longer hold are just dropped.
        if len(held.chosen) < len(decision.chosen) and attempt == 0:
            decision = decision.mended(standing, database.feedback)
            drafts.of(decision.chosen)
            continue
        decision = held
        failed = _try_to_store(run, json.dumps(drafts.of(decision.chosen)), not_before)
        if not failed:
            break
        unplanned |= np.isin(pool.versions, failed)
    return decision, checked_at


def _try_to_store(run: OpenRun, drafts: str, not_before: datetime | None) -> list[int]:
    """Stores every car, or else none, and returns the versions of the drivers whose cars no longer keep the limits."""
    with run.database.connection.transaction():
        query = "SELECT store_cars(run, %s, %s) FROM run WHERE run_id = %s"
        failed: list[int] = run.database.value(query, [drafts, not_before, run.run_id])
        if failed:
            raise psycopg.Rollback
    return failed
