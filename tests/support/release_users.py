"""Fills the database at UROAD_DSN as a user of an earlier release did.

    python -m tests.support.release_users 0.1.0

Run it in a folder that holds the code of that release, so that `uroad_db` is imported from there.
"""

import os
import sys
import tempfile
from pathlib import Path

import uroad_db
from tests.support.staff import MONDAY, PAST_MONDAY, book_day, car_of_three, commuter
from tests.support.towns import FUTURE, PAST, STREET, at, draw
from uroad_db.cli import main

TOWN = draw("A---B---C---D\n|   |   v   |\nE---F---G---H", AB=1234.56, FG=987.65)


def uroad(*arguments):
    main(list(map(str, arguments)), standalone_mode=False)


def use_0_1(db, folder):
    """Books, cancels and declines single rides."""
    db.init()
    db.load_network(TOWN.write(folder))
    db.build_index()

    # These rides cross a quarter of an hour. One rider has no trip, and one can pay for nothing.
    trips = ["AH", "ED", "HA", "DE", "BB"]
    db.add_drivers(TOWN.driver(f"d{n}", trip, 13 + n / 7, 25, start=PAST) for n, trip in enumerate(trips))
    db.add_riders(TOWN.rider(f"r{n}", trip, start=PAST) for n, trip in enumerate(["BG", "FD", "GE", "CF", "BB"]))
    db.add_riders([TOWN.rider("mean", "AD", price=0, start=PAST)])
    db.match(as_of=PAST, dry_run=True)
    db.match(as_of=PAST, router="pgrouting", speed_kmh=47.3, rate_per_km="1.375")
    uroad("routes")
    db.cancel_rider("r0")
    db.decline(2, by="driver")

    # Pat is booked to drive and to ride at once.
    db.add_drivers([TOWN.driver("pat", "AD", start=FUTURE, person_id="pat"), TOWN.driver("sam", "EH", start=FUTURE)])
    db.add_riders([TOWN.rider("pat", "FG", start=FUTURE, person_id="pat"), TOWN.rider("kim", "BC", start=FUTURE)])
    db.match(as_of=FUTURE)

    db.add_drivers([TOWN.driver("spare", "AD", start=at(60, FUTURE))])
    db.add_riders([TOWN.rider("waits", "BC", start=at(60, FUTURE))])


def use_0_2(db, folder):
    """Books a past day and a future day from a staff list."""
    db.init()
    db.load_network(STREET.write(folder / "street"))
    db.build_index()
    (folder / "traffic.csv").write_text("hour,percent\n7,60\n")
    uroad("traffic", "import", folder / "traffic.csv")
    uroad("config", "set", "travel_times", "roads")
    db.add_commuters([*car_of_three(), commuter("eve", "HA", role="ride")])

    book_day(db, PAST_MONDAY)
    db.cancel_rider(f"bob-{PAST_MONDAY}-home")
    uroad("erase", "--person", "eve")

    # Ann is booked into the same cars twice.
    book_day(db, MONDAY)
    uroad("commuters", "skip", "ann", "--date", MONDAY)
    uroad("commuters", "skip", "ann", "--date", MONDAY, "--undo")
    db.plan_commuters(MONDAY)
    db.match(as_of=f"{MONDAY}T00:00", dry_run=True)
    book_day(db, MONDAY)
    uroad("routes")


if __name__ == "__main__":
    use = {"0.1.0": use_0_1, "0.2.0": use_0_2}[sys.argv[1]]
    with uroad_db.connect(os.environ["UROAD_DSN"]) as client, tempfile.TemporaryDirectory() as scratch:
        use(client, Path(scratch))
