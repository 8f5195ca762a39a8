"""Runs a staff list as somebody did with release 0.2.0. Run it in a folder that holds that release."""

import os
import tempfile
from pathlib import Path

import uroad_db
from tests.support.staff import MONDAY, PAST_MONDAY, book_day, car_of_three, commuter
from tests.support.towns import STREET
from uroad_db.cli import main


def uroad(*arguments):
    main(list(map(str, arguments)), standalone_mode=False)


def use(db, folder):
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
    with uroad_db.connect(os.environ["UROAD_DSN"]) as client, tempfile.TemporaryDirectory() as scratch:
        use(client, Path(scratch))
