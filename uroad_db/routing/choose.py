"""Chooses the router for a piece of work."""

from dataclasses import dataclass

from uroad_db.database.session import Database, Record
from uroad_db.database.workers import default_jobs
from uroad_db.errors import UroadError
from uroad_db.routing.index import load_index
from uroad_db.routing.pgrouting import PgRouter, warn_if_slow
from uroad_db.routing.router import Router


@dataclass(frozen=True)
class Routing:
    """A held network, its router, and how many searches may go on at once."""

    database: Database
    network: Record
    router: Router
    jobs: int
    lacks_index: bool

    def announce(self, work: str, searches: int) -> None:
        if self.lacks_index:
            warn_if_slow(work, searches, self.network["nodes"], self.jobs, self.database.feedback)


def choose_routing(database: Database, network: Record, router: str | None = None, jobs: int | None = None) -> Routing:
    """The index if there is one, unless `router` names another. The caller holds the network."""
    if router not in (None, "pgrouting", "index"):
        raise UroadError(f"There is no router {router!r}. Choose 'pgrouting' or 'index'.")
    if jobs is not None and jobs < 1:
        raise UroadError(f"jobs must be 1 or more; {jobs} is not.")
    index = None if router == "pgrouting" else load_index(database, network)
    if router == "index" and index is None:
        raise UroadError("This network has no distance index. Build one with `uroad network index`.")
    lacks_index = index is None and not database.value("SELECT EXISTS (SELECT FROM distance_index)")
    return Routing(database, network, index or PgRouter(), jobs or default_jobs(), lacks_index)
