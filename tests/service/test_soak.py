"""Writers submit, change, cancel and decline under two `uroad watch`, while those and the server are killed.

UROAD_SOAK_SECONDS makes it last, UROAD_SOAK_SEED varies it, and `pytest -s` shows the rate.

No request expires during the test, so one pool would grow until a run outlasted any wait. A long soak therefore goes
in phases on one database. Each phase is checked in full, and then its requests are cancelled.
"""

import itertools
import os
import random
import signal
import threading
import time
from collections import Counter
from functools import partial

import pytest

import uroad_db
from tests.support.brute_force import BruteForce
from tests.support.gates import PATIENCE_S, wait_until
from tests.support.service import SOON, query, run_statuses
from tests.support.soak import Writer, can_book_more, check_bookings, check_cars, check_people, check_requests
from tests.support.towns import random_town

SECONDS = float(os.environ.get("UROAD_SOAK_SECONDS", 0))
SEED = int(os.environ.get("UROAD_SOAK_SEED", 1))
WRITERS = 4
REQUESTS_PER_PHASE = 3_000  # Enough riders for a search of several batches.
SHARED_CAR_AND_ROUND_TRIP = """
    SELECT 1 FROM uroad.riders
    WHERE status = 'matched' AND round_trip_id IS NOT NULL AND EXISTS (SELECT FROM uroad.cars WHERE riders > 1) LIMIT 1
"""


@pytest.mark.kills
def test_nothing_is_lost_and_nobody_is_booked_twice(new_server, spawn, threads, tmp_path, monkeypatch):
    # Python finds a local time in the hour that clocks repeat unequal to every time in another zone.
    monkeypatch.setenv("PGTZ", "UTC")
    dsn, rng = new_server.url(), random.Random(SEED)
    town = random_town(rng)
    with uroad_db.connect(dsn) as client:
        client.init()
        client.load_network(town.write(tmp_path / "town"))
        client.build_index()
    spawn(dsn, "config", "set", "horizon_hours", 87600).ends()
    rules, victims = BruteForce(town, as_of=SOON), itertools.cycle([0, "server", 1])
    versions, cancelled, declined = {}, set(), set()  # What the database has told the writers of all phases.
    seconds, kills, sizes, is_varied = 0, Counter(), Counter(), False

    for phase in itertools.count(1):
        writers = [Writer(dsn, town, SEED, phase, number, imports=number == 0) for number in range(WRITERS)]
        watchers = [spawn(dsn, "watch", "--interval", 0.5) for _ in range(2)]
        stop, started = threading.Event(), time.monotonic()
        writing = [threads.submit(writer.work_until, stop) for writer in writers]
        try:
            for victim in victims:
                kill_during_a_run(dsn, rng, new_server, watchers, victim, spawn, partial(is_full, writers))
                kills["server" if victim == "server" else "watch"] += 1
                is_last = kills.total() >= 3 and seconds + time.monotonic() - started >= SECONDS
                is_varied |= any(w.declined for w in writers) and bool(query(dsn, SHARED_CAR_AND_ROUND_TRIP))
                if any(each.done() for each in writing) or is_full(writers) or (is_last and is_varied):
                    break
        finally:
            stop.set()
        for each in writing:
            each.result(PATIENCE_S)
        seconds += time.monotonic() - started

        new_versions = {name: versions for writer in writers for name, versions in writer.versions.items()}
        versions |= new_versions
        cancelled.update(*(writer.cancelled for writer in writers))
        declined.update(*(writer.declined for writer in writers))
        wait_until_all_is_booked(dsn, new_versions, cancelled, rules)
        for watcher in watchers:
            watcher.says("Watching")
            watcher.send(signal.SIGTERM).ends()
            assert "refused" not in watcher.stderr

        bookings = query(dsn, "SELECT * FROM uroad.matches ORDER BY match_id")
        check_requests(dsn, versions, cancelled, bookings)
        booked_on = check_bookings(dsn, versions, rules, bookings)
        check_people(dsn, versions, rules, bookings, booked_on)
        sizes += check_cars(dsn, versions, rules)
        assert {b["match_id"] for b in bookings if b["status"] == "declined"} == declined
        wait_until(lambda: "running" not in run_statuses(dsn))
        if is_last:
            break
        query(dsn, "SELECT uroad.cancel_driver(driver_id) FROM uroad.drivers WHERE status <> 'cancelled'")
        query(dsn, "SELECT uroad.cancel_rider(rider_id) FROM uroad.riders WHERE status <> 'cancelled'")
        cancelled.update(new_versions)

    assert is_varied, "no phase had a decline, a shared car and a booked round trip"
    accepted = sum(map(len, versions.values()))
    [slowest] = query(dsn, "SELECT max(seconds) AS seconds FROM uroad.runs")
    print(
        f"\nSeed {SEED}: {accepted:,} requests and changes in {seconds:.0f} s, {accepted / seconds:.0f} a second. "
        f"Phases {phase}, bookings {len(bookings):,}, declines {len(declined)}, "
        f"runs {dict(Counter(run_statuses(dsn)))}, slowest run {slowest['seconds']:.1f} s, "
        f"kills {dict(kills)}, cars by riders {dict(sorted(sizes.items()))}."
    )


def is_full(writers: list[Writer]) -> bool:
    return sum(len(writer.versions) for writer in writers) >= REQUESTS_PER_PHASE


def wait_until_all_is_booked(dsn: str, versions: dict[str, list[dict]], cancelled: set[str], rules: BruteForce) -> None:
    wait_until(lambda: not can_book_more(dsn, versions, cancelled, rules), pause_s=0.5)


def kill_during_a_run(dsn, rng, server, watchers, victim, spawn, phase_is_full):
    """Kills a watcher or the server, and starts it again.

    Some runs finish first, so that the service also gets work done. A full phase cuts that short.
    """
    done = run_statuses(dsn).count("done")
    finished = "SELECT 1 FROM uroad.runs HAVING count(matched) >= %s AND bool_or(status = 'running')"
    for more in range(1, (10 if SECONDS else 2) + 1):  # One wait for each run, so that only a hang times out.
        wait_until(lambda target=done + more: query(dsn, finished, target), pause_s=0.1)
        if phase_is_full():
            break
    assert all(watcher.running for watcher in watchers), [watcher.stderr for watcher in watchers]
    time.sleep(rng.uniform(0, 0.1))
    if victim == "server":
        server.stop("immediate")
        server.start()
    else:
        assert "refused" not in watchers[victim].stderr
        watchers[victim].kill()
        watchers[victim] = spawn(dsn, "watch", "--interval", 0.5)
