"""The network, the travel times, the staff list, the pool and the last runs, at a glance."""

from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement


def read_status(database: Database) -> Record:
    database.use_local_time()
    networks = database.records(
        "SELECT source, junctions, roads, timezone, has_index FROM uroad.networks WHERE is_current"
    )
    return {
        "network": networks[0] if networks else None,
        **database.record(statement("reporting.terms_status")),
        "pool": database.records(statement("reporting.pool_status")),
        "runs": database.records(statement("reporting.last_runs")),
    }
