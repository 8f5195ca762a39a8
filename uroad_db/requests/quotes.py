"""A quote for a departure at a given time."""

from uroad_db.database.session import Database, Record
from uroad_db.errors import UroadError
from uroad_db.importing.arguments import read_moment


def quote_at(database: Database, ends: tuple[float, ...], departure: str) -> Record:
    departs_at = read_moment("--at", departure, database.use_local_time())
    arrays = [[value] for value in (*ends, departs_at)]
    quoted = database.record("SELECT * FROM uroad.quotes(%s, %s, %s, %s, %s)", arrays)
    if problem := quoted.pop("problem"):
        raise UroadError(f"No quote: {problem}.")
    del quoted["position"]
    return quoted
