"""Uses a database as somebody did with release 0.1.0. Run it in a folder that holds that release."""

import os
import tempfile
from pathlib import Path

import uroad_db
from tests.support.towns import FUTURE, PAST, at, draw
from uroad_db.cli import main

TOWN = draw("A---B---C---D\n|   |   v   |\nE---F---G---H", AB=1234.56, FG=987.65)
TERMS = {"speed_kmh": 47.3, "rate_per_km": "1.375"}


def use(db, folder):
    db.init()
    db.load_network(TOWN.write(folder))
    db.build_index()

    # These rides cross a quarter of an hour. One rider has no trip, and one can pay for nothing.
    trips = ["AH", "ED", "HA", "DE", "BB"]
    db.add_drivers(TOWN.driver(f"d{n}", trip, 13 + n / 7, 25, start=PAST) for n, trip in enumerate(trips))
    db.add_riders(TOWN.rider(f"r{n}", trip, start=PAST) for n, trip in enumerate(["BG", "FD", "GE", "CF", "BB"]))
    db.add_riders([TOWN.rider("mean", "AD", price=0, start=PAST)])
    db.match(as_of=PAST, dry_run=True)
    db.match(as_of=PAST, router="pgrouting", **TERMS)
    main(["routes"], standalone_mode=False)
    db.cancel_rider("r0")
    db.decline(2, by="driver")

    # Pat is booked to drive and to ride at once.
    db.add_drivers([TOWN.driver("pat", "AD", start=FUTURE, person_id="pat"), TOWN.driver("sam", "EH", start=FUTURE)])
    db.add_riders([TOWN.rider("pat", "FG", start=FUTURE, person_id="pat"), TOWN.rider("kim", "BC", start=FUTURE)])
    db.match(as_of=FUTURE)

    db.add_drivers([TOWN.driver("spare", "AD", start=at(60, FUTURE))])
    db.add_riders([TOWN.rider("waits", "BC", start=at(60, FUTURE))])


if __name__ == "__main__":
    with uroad_db.connect(os.environ["UROAD_DSN"]) as client, tempfile.TemporaryDirectory() as scratch:
        use(client, Path(scratch))
