"""The whole job, from roads to report, in a database of its own."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from uroad_db.client import Client
from uroad_db.database.connections import set_default_timezone, without_password
from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.experiments.city import generate_city
from uroad_db.experiments.scratch import create_scratch
from uroad_db.experiments.workload import Workload, tomorrow_morning, write_workload
from uroad_db.network.load import load_network
from uroad_db.outcomes import Run
from uroad_db.reporting.report.write import write_report


@dataclass(frozen=True)
class Demo:
    run: Run
    first_matches: list[Record]
    unmatched_rider: str | None
    dsn: str


def run_demo(home: Database, network: Path | None, report: Path) -> Demo:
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
        client.build_index()  # For the requests' own trips. The run itself goes through pgRouting.
        timezone = database.use_local_time()
        set_default_timezone(database.connection, timezone.key)

        workload = Workload(tomorrow_morning(timezone))
        step(f"Generating and importing {workload.riders} riders and {workload.drivers:,} drivers.")
        drivers, riders = write_workload(database, workload, Path(folder))
        client.add_drivers(drivers)
        client.add_riders(riders)
        step("Matching through pgRouting.\n")
        run = client.match(as_of=workload.start, router="pgrouting")
        write_report(database, report, run.run_id)
        return Demo(
            run,
            database.records(statement("experiments/demo_matches")),
            database.value("SELECT rider_id FROM uroad.unmatched_riders ORDER BY 1 LIMIT 1"),
            without_password(database.dsn),
        )
