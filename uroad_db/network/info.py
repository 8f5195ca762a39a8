"""Describes the current network. This is apart from load.py, whose libraries are slow to import."""

from uroad_db.database.session import Database, Record
from uroad_db.errors import UroadError


def describe_network(database: Database) -> Record:
    database.use_local_time()
    for network in database.records("SELECT * FROM uroad.networks WHERE is_current"):
        return {name: value for name, value in network.items() if name not in ("is_current", "replaced_at")}
    raise UroadError("No road network is loaded yet. Load one with `uroad network load PATH`.")
