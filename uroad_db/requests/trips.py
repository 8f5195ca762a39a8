"""Measures people's own trips, from origin to destination: those of stored requests, and those of quotes."""

from contextlib import closing

from uroad_db.database.arrays import Integers, array_literal, multirange_literal, unpack
from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import counted
from uroad_db.importing.arguments import read_time_option
from uroad_db.routing.graph import LENGTH
from uroad_db.routing.navigator import Navigator, choose_navigator
from uroad_db.travel.terms import read_terms


def measure_trips(navigator: Navigator, time_metric: int, versions: Integers) -> None:
    """Stores the length and the time of the trip, for each of these request versions that lacks one.

    Each batch is committed, so interrupted work resumes where it stopped.
    """
    database = navigator.database
    wanted = {"versions": multirange_literal(versions), "network_id": navigator.network["network_id"]}
    for metric in sorted({LENGTH, time_metric}):
        query = statement("requests.unmeasured_trips")
        [packed] = database.connection.execute(query, wanted | {"metric": metric}, binary=True)
        lacking, origins, destinations = map(unpack, packed)
        with closing(navigator.measure_in_batches(metric, origins, destinations, "trip")) as batches:
            for batch, costs in batches:
                found = [metric, array_literal(lacking[batch]), array_literal(costs)]
                database.execute("SELECT store_trips(%s, %s, %s)", found)


def catch_up(database: Database) -> None:
    """Brings open requests' trips up to date after a change of network, speeds or travel_times.

    If that would be slow, it is left to the next run. Reading the terms also times the roads, if they need it.
    """
    if not database.value("SELECT EXISTS (SELECT FROM network)"):
        return
    with database.holding_network() as network:
        metric = read_terms(database).time_metric
        versions = unpack(database.value(statement("requests.open_and_unmeasured"), {"metric": metric}))
        if not len(versions):
            return
        navigator = choose_navigator(database, network)
        if navigator.is_quick(len(versions)):
            measure_trips(navigator, metric, versions)
        else:
            database.feedback.notify(
                f"The next run measures the trips of {counted(len(versions), 'open request')} anew."
            )


def quote_at(database: Database, ends: tuple[float, ...], departure: str) -> Record:
    """Quotes a trip with the traffic at its departure. `ends` are the longitude and latitude of each end."""
    departs_at = read_time_option("--at", departure, database.use_local_time())
    arrays = [[value] for value in (*ends, departs_at)]
    quoted = database.record("SELECT * FROM uroad.quotes(%s, %s, %s, %s, %s)", arrays)
    if problem := quoted.pop("problem"):
        raise UroadError(f"No quote: {problem}.")
    del quoted["position"]
    return quoted
