"""`uroad demo`: the whole job, from roads to report, in a scratch database."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from operator import itemgetter
from pathlib import Path
from tempfile import TemporaryDirectory

from uroad_db.database.connections import set_default_timezone, without_password
from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.experiments.city import generate_city
from uroad_db.experiments.scratch import create_scratch, import_workload, plan_generated_staff, set_rush_hours
from uroad_db.experiments.workload import Workload, tomorrow_morning, write_workload
from uroad_db.feedback import one_line
from uroad_db.matching.run import match
from uroad_db.network.load import load_network
from uroad_db.network.readers import read_network
from uroad_db.outcomes import Run
from uroad_db.reporting.report.write import check_report_name, write_report
from uroad_db.reporting.results import read_results
from uroad_db.routing.stored_index import build_index

_STAFF = 200


@dataclass(frozen=True)
class Demo:
    run: Run
    first_rows: list[Record]  # A few bookings to show.
    unmatched_rider: str | None
    dsn: str  # Of the scratch database, which is kept for the user to explore.


def run_demo(beside: Database, network: Path | None, report: Path, *, staff: bool = False) -> Demo:
    check_report_name(report)
    step = beside.feedback.step
    step("Making a scratch database; your own data is not touched.")
    with create_scratch(beside, "uroad_demo") as database, TemporaryDirectory() as folder:
        if network:
            step(f"Loading {network}.")
            graph, source = read_network(network, notify=beside.feedback.notify), one_line(network.resolve().name)
        else:
            step("Generating a city with a river, one-way streets and a motorway.")
            graph, source = generate_city(), "the demo's generated city"
        load_network(database, graph, source=source)
        build_index(database)
        timezone = database.use_local_time()
        set_default_timezone(database.connection, timezone.key)

        fill_and_match = _match_staff if staff else _match_trips
        run, first_rows = fill_and_match(database, tomorrow_morning(timezone), Path(folder))
        write_report(database, report, run.run_id)
        left_over = database.value(statement("experiments.first_unmatched_rider"))
        return Demo(run, first_rows, left_over, without_password(database.dsn))


def _match_trips(database: Database, morning: datetime, folder: Path) -> tuple[Run, list[Record]]:
    """Matches generated drivers and riders. The index measures their own trips, but the run uses pgRouting."""
    workload = Workload(morning)
    database.feedback.step(f"Generating and importing {workload.riders} riders and {workload.drivers:,} drivers.")
    import_workload(database, *write_workload(database, workload, folder))
    database.feedback.step("Matching through pgRouting.\n")
    run = match(database, as_of=morning, router="pgrouting")
    return run, database.records(statement("experiments.first_pickups"))


def _match_staff(database: Database, morning: datetime, folder: Path) -> tuple[Run, list[Record]]:
    """Books a generated staff's next working day. The rows to show are those of the driver with the fullest car."""
    step = database.feedback.step
    while morning.isoweekday() > 5:
        morning += timedelta(days=1)
    step("Setting road speeds, rush hours, stops of 30 seconds and a rate of 0.10 a kilometre.")
    set_rush_hours(database)
    step(f"Generating and importing a staff list of {_STAFF}, and planning their {morning:%A}.")
    plan_generated_staff(database, _STAFF, morning.date(), folder)
    step("Filling the cars.\n")
    run = match(database, as_of=morning.replace(hour=0))
    rides = list(read_results(database, "cars", None))
    fullest = max(rides, key=itemgetter("riders"), default=None)
    return run, [row for row in rides if fullest and row["driver"] == fullest["driver"]]
