"""The whole job, from roads to report, in a database of its own."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from operator import itemgetter
from pathlib import Path
from tempfile import TemporaryDirectory

from uroad_db.client import Client
from uroad_db.database.connections import set_default_timezone, without_password
from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.experiments.city import generate_city
from uroad_db.experiments.scratch import create_scratch
from uroad_db.experiments.workload import Workload, set_rush_hours, tomorrow_morning, write_staff, write_workload
from uroad_db.network.load import load_network
from uroad_db.outcomes import Run
from uroad_db.reporting.report.write import check_report_name, write_report
from uroad_db.reporting.results import read_results

_STAFF = 200


@dataclass(frozen=True)
class Demo:
    run: Run
    first_rows: list[Record]
    unmatched_rider: str | None
    dsn: str


def run_demo(home: Database, network: Path | None, report: Path, *, staff: bool = False) -> Demo:
    check_report_name(report)
    step = home.feedback.step
    step("Making a scratch database; your own data is not touched.")
    with create_scratch(home, "uroad_demo") as database, TemporaryDirectory() as folder:
        client = Client(database)
        if network:
            step(f"Loading {network}.")
            client.load_network(network)
        else:
            step("Generating a city with a river, one-way streets and a motorway.")
            load_network(database, generate_city(), source="the demo's generated city")
        client.build_index()
        timezone = database.use_local_time()
        set_default_timezone(database.connection, timezone.key)

        run, first_rows = (_match_staff if staff else _match_trips)(database, tomorrow_morning(timezone), Path(folder))
        write_report(database, report, run.run_id)
        left_over = database.value(statement("experiments.first_unmatched_rider"))
        return Demo(run, first_rows, left_over, without_password(database.dsn))


def _match_trips(database: Database, morning: datetime, folder: Path) -> tuple[Run, list[Record]]:
    """The index serves for the requests' own trips. The run itself goes through pgRouting."""
    client, workload = Client(database), Workload(morning)
    database.feedback.step(f"Generating and importing {workload.riders} riders and {workload.drivers:,} drivers.")
    drivers, riders = write_workload(database, workload, folder)
    client.add_drivers(drivers)
    client.add_riders(riders)
    database.feedback.step("Matching through pgRouting.\n")
    return client.match(as_of=morning, router="pgrouting"), database.records(statement("experiments.first_pickups"))


def _match_staff(database: Database, morning: datetime, folder: Path) -> tuple[Run, list[Record]]:
    client, step = Client(database), database.feedback.step
    while morning.isoweekday() > 5:
        morning += timedelta(days=1)
    step("Setting road speeds, rush hours, stops of 30 seconds and a rate of 0.10 a kilometre.")
    set_rush_hours(database)
    step(f"Generating and importing a staff list of {_STAFF}, and planning their {morning:%A}.")
    write_staff(database, _STAFF, folder / "commuters.csv")
    client.add_commuters(folder / "commuters.csv")
    client.plan_commuters(morning.date())
    step("Filling the cars.\n")
    run = client.match(as_of=morning.replace(hour=0))
    handout = list(read_results(database, "cars", None))
    fullest = max(handout, key=itemgetter("riders"), default=None)
    return run, [row for row in handout if fullest and row["driver"] == fullest["driver"]]
