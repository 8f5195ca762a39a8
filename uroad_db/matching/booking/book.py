"""Books the riders of the cars that a run has stored."""

from datetime import datetime

from uroad_db.database.arrays import multirange_literal
from uroad_db.database.statements import statement
from uroad_db.matching.booking.record import OpenRun
from uroad_db.routing.booked_routes import route_cars
from uroad_db.routing.navigator import Navigator


def book(run: OpenRun, checked_at: datetime) -> None:
    """The caller holds the booking lock, and has recorded each rider's driver."""
    if not run.dry_run:
        run.database.execute("SELECT book(run, %s) FROM run WHERE run_id = %s", [checked_at, run.run_id])
        run.database.execute("SELECT note_seen(%s)", [multirange_literal(run.pool.versions)])


def route_if_quick(navigator: Navigator, run: OpenRun) -> None:
    """Stores the run's routes if the router is quick. If not, `uroad routes` or the first map to need them does."""
    if navigator.routes_quickly and not run.dry_run:
        route_cars(navigator, car_ids=run.database.value(statement("matching.cars_to_route"), {"run_id": run.run_id}))
