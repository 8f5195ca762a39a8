"""A database with rows in every private table, and its record for testing later migrations.

    python -m tests.support.filled

writes tests/database/releases/REVISION.sql (the rows) and REVISION.json (what the views showed).
"""

import json
import subprocess
import tempfile
from datetime import timedelta
from pathlib import Path

import uroad_db
from tests.support.service import public_rows, query
from tests.support.towns import FUTURE, PAST, draw
from uroad_db.database.cluster import Cluster
from uroad_db.database.session import Database
from uroad_db.database.version import revisions
from uroad_db.importing.conventions import ReadOptions
from uroad_db.matching.purge import purge
from uroad_db.people.staff_list import skip_day
from uroad_db.requests.erase import erase
from uroad_db.routing.booked_routes import store_missing_routes
from uroad_db.routing.landmarks import store_landmarks
from uroad_db.travel.speeds import import_speeds
from uroad_db.travel.traffic import import_traffic

RELEASES = Path(__file__).parent.parent / "database" / "releases"


def with_private_road(folder):
    edges = folder / "edges.csv"
    edges.write_text(edges.read_text().replace("name\n", "name,access\n", 1) + "99,1,5,,0,service,,private\n")
    return folder


def fill(dsn, folder):
    """Puts rows in every table. Rider "waits" and driver "spare" are left open and able to pair, as of FUTURE."""
    town = draw("A-B-C\n| | v\nD-E-F")
    with Database(dsn) as database:
        client = uroad_db.Client(database)
        client.load_network(draw("A-B").write(folder / "replaced"))
        client.load_network(with_private_road(town.write(folder / "current")))
        client.build_index()
        with database.holding_network() as network:
            store_landmarks(database, network)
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
        share_a_car_in_traffic(database, town)
        plan_for_staff(database, town)
        client.add_drivers([town.driver("spare", "AF", start=FUTURE)])
        client.add_riders([town.rider("waits", "BC", start=FUTURE)])


def share_a_car_in_traffic(database, town):
    """Three riders get in, and one of them has to leave again."""
    client, start = uroad_db.Client(database), FUTURE - timedelta(days=7)
    import_speeds(database, [{"highway": "residential", "speed_kmh": 30}], ReadOptions())
    import_traffic(database, [{"hour": 7, "percent": 68}], ReadOptions())
    common = {"start": start, "community": "campus"}
    flexible = {"departs_by": start + timedelta(minutes=20), "max_detour_minutes": 10}
    client.add_drivers([town.driver("van", "AF", person_id="val", seats=3, **flexible, **common)])
    trips = {"ann": "AC", "bob": "BF", "cy": "BC"}
    client.add_riders([town.rider(name, trip, 5, 30, person_id=name, **common) for name, trip in trips.items()])
    client.match(as_of=start, travel_times="roads")
    client.keep_apart("val", "cy")
    store_missing_routes(database)


def plan_for_staff(database, town):
    client, day = uroad_db.Client(database), (FUTURE + timedelta(days=7)).date()
    (home_lon, home_lat), (work_lon, work_lat) = town.junctions["A"], town.junctions["F"]
    places = {"home_lon": home_lon, "home_lat": home_lat, "work_lon": work_lon, "work_lat": work_lat}
    shift = {"work_starts": "09:00", "work_ends": "17:00"}
    client.add_commuters([{"person_id": name, **places, **shift} for name in ("gil", "hal")])
    skip_day(database, ["hal"], day)
    client.plan_commuters(day)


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
