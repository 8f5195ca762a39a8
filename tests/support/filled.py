"""A database with rows in every private table, and its record for testing later migrations.

    python -m tests.support.filled

writes tests/database/releases/REVISION.sql (the rows) and REVISION.json (what the views showed).
"""

import json
import subprocess
import tempfile
from datetime import datetime
from pathlib import Path

import uroad_db
from tests.support.service import public_rows, query
from tests.support.towns import ZONE, draw
from uroad_db.database.cluster import Cluster
from uroad_db.database.session import Database
from uroad_db.database.version import revisions
from uroad_db.matching.purge import purge
from uroad_db.requests.erase import erase

RELEASES = Path(__file__).parent.parent / "database" / "releases"
# Far from today, so that no status depends on when the test runs.
PAST, FUTURE = datetime(2020, 3, 2, 7, tzinfo=ZONE), datetime(2099, 3, 2, 7, tzinfo=ZONE)


def with_private_road(folder):
    edges = folder / "edges.csv"
    edges.write_text(edges.read_text().replace("name\n", "name,access\n", 1) + "99,1,5,,0,service,,private\n")
    return folder


def fill(dsn, folder):
    """Leaves rider "waits" and driver "spare" open and able to pair, as of FUTURE."""
    town = draw("A-B-C\n| | v\nD-E-F")
    with Database(dsn) as database:
        client = uroad_db.Client(database)
        client.load_network(draw("A-B").write(folder / "replaced"))
        client.load_network(with_private_road(town.write(folder / "current")))
        client.build_index()
        query(dsn, "INSERT INTO uroad_private.setting VALUES ('rate_per_km', 1.25)")
        client.add_drivers([town.driver(name, "AF", start=PAST, person_id=name) for name in ("d1", "d2", "d3", "007")])
        client.add_riders([town.rider(name, "BC", start=PAST) for name in ("r1", "r2", "r3", "Zoë")])
        client.add_riders([town.rider("r1", "DE", start=PAST), town.rider("mean", "BC", 0, 9, 0, start=PAST)])
        client.match(as_of=PAST, dry_run=True)
        purge(database, 0)
        client.match(as_of=PAST)
        client.decline(1, by="rider")
        client.cancel_rider("r2")
        erase(database, drivers=[], riders=["r3"], people=[])
        client.add_drivers([town.driver("spare", "AF", start=FUTURE)])
        client.add_riders([town.rider("waits", "BC", start=FUTURE)])


def record():
    with tempfile.TemporaryDirectory() as folder:
        server = Cluster(Path(folder))
        server.start()
        try:
            with uroad_db.connect(server.url()) as client:
                client.init()
            fill(server.url(), Path(folder))
            options = ["--data-only", "--schema=uroad_private", "--column-inserts", "--rows-per-insert=100"]
            # Upgrading to the revision writes these two.
            options += [f"--exclude-table=uroad_private.{table}" for table in ("alembic_version", "installation")]
            dump = subprocess.check_output([server.program("pg_dump"), *options, server.url()], encoding="utf-8")
            views = public_rows(server.url())
        finally:
            server.stop()
    heading = "-- Written by `python -m tests.support.filled`."
    lines = [line for line in dump.splitlines() if line and not line.startswith(("--", "\\", "SET "))]
    RELEASES.mkdir(exist_ok=True)
    (RELEASES / f"{revisions()[-1]}.sql").write_text("\n".join([heading, *lines, ""]), encoding="utf-8")
    by_view = (f'"{view}": [\n' + ",\n".join(map(json.dumps, rows)) + "\n]" for view, rows in views.items())
    (RELEASES / f"{revisions()[-1]}.json").write_text("{\n" + ",\n".join(by_view) + "\n}\n")


if __name__ == "__main__":
    record()
