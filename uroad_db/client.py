"""The Python API. Each method imports what it needs, so that `import uroad_db` and `uroad --help` are quick."""

import dataclasses
import datetime as dt
import functools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Literal, ParamSpec, Self, TypeAlias, TypeVar, cast

from uroad_db.errors import UroadError
from uroad_db.feedback import one_line
from uroad_db.outcomes import ImportResult, Run

if TYPE_CHECKING:
    from uroad_db.database.session import Database
    from uroad_db.reporting.results import Subject

Requests: TypeAlias = str | os.PathLike[str] | BinaryIO | Iterable[Mapping[str, object]]
Record: TypeAlias = dict[str, Any]
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def connect(dsn: str | None = None) -> "Client":
    """Use the database at `dsn`, else at UROAD_DSN, else the private cluster. It connects on first use."""
    from uroad_db.database.session import Database

    return Client(Database(dsn))


def _raising_our_errors(method: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    @functools.wraps(method)
    def guarded(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        from uroad_db.database.connections import translated_errors

        with translated_errors():
            return method(*args, **kwargs)

    return guarded


class Client:
    """Get one from `connect`, and use it from one thread. Whatever is refused raises UroadError."""

    def __init__(self, database: "Database") -> None:
        self._database = database

    @_raising_our_errors
    def init(self) -> None:
        """Create or upgrade the schema."""
        from uroad_db.database.upgrade import upgrade

        upgrade(self._database)

    @_raising_our_errors
    def load_network(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        table: str | None = None,
        bbox: str | tuple[float, float, float, float] | None = None,
        timezone: str | None = None,
        encoding: str | None = None,
        oneway_letters: Literal["true-false", "from-to"] | None = None,
    ) -> Record:
        """Replace the road network with a file, a folder or an osm2pgrouting table, and describe it."""
        from uroad_db.database.statements import statement
        from uroad_db.network.load import load_network
        from uroad_db.network.readers import read_edge_table, read_network
        from uroad_db.reporting.results import describe_network
        from uroad_db.requests.trips import catch_up

        database = self._database
        connection, notify = database.connection, database.feedback.notify
        if path is not None and table is None:
            source = one_line(Path(path).resolve().name)
            graph = read_network(Path(path), bbox=bbox, oneway_letters=oneway_letters, encoding=encoding, notify=notify)
        elif table is not None and path is None:
            source = table
            with connection.transaction():
                connection.execute(statement("network.users_search_path"))
                graph = read_edge_table(connection, table, bbox=bbox, oneway_letters=oneway_letters, notify=notify)
        else:
            raise UroadError("Give the network as either a path or a table.")
        load_network(database, graph, source=source, timezone=timezone)
        catch_up(database)
        return describe_network(database)

    @_raising_our_errors
    def build_index(self) -> bool:
        """Build the distance index. It changes only speed, never an answer. False if this machine cannot run it."""
        from uroad_db.routing.stored_index import build_index

        return build_index(self._database)

    @_raising_our_errors
    def add_drivers(self, requests: Requests, **options: Any) -> ImportResult:
        """Store a file of drivers, or dicts with a file's columns as keys: all of them, or none."""
        from uroad_db.requests.intake import import_requests

        return import_requests(self._database, "driver", requests, **options)

    @_raising_our_errors
    def add_riders(self, requests: Requests, **options: Any) -> ImportResult:
        """Store a file of riders, or dicts with a file's columns as keys: all of them, or none."""
        from uroad_db.requests.intake import import_requests

        return import_requests(self._database, "rider", requests, **options)

    @_raising_our_errors
    def add_commuters(
        self,
        commuters: Requests,
        *,
        replace: bool = False,
        check: bool = False,
        rejects: str | os.PathLike[str] | None = None,
        **reading: Any,
    ) -> ImportResult:
        """Store a staff list, as a file or as dicts. With `replace`, people who are not in it leave the list."""
        from uroad_db.people.staff_list import import_commuters

        return import_commuters(self._database, commuters, replace=replace, check=check, rejects=rejects, **reading)

    @_raising_our_errors
    def plan_commuters(self, date: dt.date | str) -> Record:
        """Make that day's requests from the staff list, and count what became of them."""
        from uroad_db.importing.arguments import read_day
        from uroad_db.people.plan import plan_day

        return plan_day(self._database, read_day(self._database, date))

    @_raising_our_errors
    def quote(self, origin_lon: float, origin_lat: float, destination_lon: float, destination_lat: float) -> Record:
        """A trip's distance, time on clear roads and lowest price."""
        query = "SELECT * FROM uroad.quote(%s::float8, %s::float8, %s::float8, %s::float8)"
        return self._database.record(query, [origin_lon, origin_lat, destination_lon, destination_lat])

    @_raising_our_errors
    def match(
        self,
        *,
        as_of: datetime | str | None = None,
        dry_run: bool = False,
        router: Literal["pgrouting", "index"] | None = None,
        speed_kmh: Decimal | float | str | None = None,
        rate_per_km: Decimal | float | str | None = None,
        jobs: int | None = None,
        replicas: Sequence[str] = (),
        travel_times: Literal["flat", "roads"] | None = None,
    ) -> Run:
        """Run the matcher once. An `as_of` without an offset is local time where the network lies."""
        from uroad_db.matching.run import match

        return match(
            self._database,
            as_of=as_of,
            dry_run=dry_run,
            router=router,
            travel_times=travel_times,
            speed_kmh=speed_kmh,
            rate_per_km=rate_per_km,
            jobs=jobs,
            replicas=replicas,
        )

    @_raising_our_errors
    def what_if(
        self,
        run_id: int | None = None,
        *,
        date: dt.date | str | None = None,
        rate_per_km: Decimal | float | str | None = None,
        speed_kmh: Decimal | float | str | None = None,
        travel_times: Literal["flat", "roads"] | None = None,
        price_percent: Decimal | float | str | None = None,
        window_minutes: Decimal | float | str | None = None,
        seats: int | None = None,
        router: Literal["pgrouting", "index"] | None = None,
        jobs: int | None = None,
    ) -> Run:
        """Replay a run's requests, or a date's, on changed terms. Its `baseline` is the replay on unchanged ones."""
        from uroad_db.importing.arguments import read_day
        from uroad_db.matching.what_if import Changes, what_if

        if run_id is not None and date is None:
            past: int | dt.date = run_id
        elif date is not None and run_id is None:
            past = read_day(self._database, date)
        else:
            raise UroadError("Name what to replay as either a run or a date.")
        changes = Changes(travel_times, speed_kmh, rate_per_km, price_percent, window_minutes, seats)
        baseline, changed = what_if(self._database, past, changes, router, jobs)
        return dataclasses.replace(changed, baseline=baseline)

    def matches(self, run_id: int | None = None) -> Iterator[Record]:
        """Rows of uroad.matches: one run's, or all."""
        return self._results("matches", run_id)

    def candidates(self, run_id: int | None = None) -> Iterator[Record]:
        """Rows of uroad.candidates: that run's, or the last one's."""
        return self._results("candidates", run_id)

    def unmatched(self, run_id: int | None = None) -> Iterator[Record]:
        """Rows of uroad.unmatched_riders: that run's, or the last one's."""
        return self._results("unmatched", run_id)

    @_raising_our_errors
    def cancel_driver(self, driver_id: str) -> int | None:
        """Cancels a driver and ends every booking in their car. Returns the lowest of those match ids, if any."""
        return cast("int | None", self._database.value("SELECT uroad.cancel_driver(%s::text)", [driver_id]))

    @_raising_our_errors
    def cancel_rider(self, rider_id: str) -> int | None:
        """Cancels a rider. Returns the match_id that this ended, if any."""
        return cast("int | None", self._database.value("SELECT uroad.cancel_rider(%s::text)", [rider_id]))

    @_raising_our_errors
    def decline(self, match_id: int, *, by: Literal["driver", "rider"] | None = None) -> None:
        """End a booking. That pair is never proposed again, and any other riders keep their ride."""
        self._database.execute("SELECT uroad.decline(%s::bigint, %s)", [match_id, by])

    @_raising_our_errors
    def keep_apart(self, person_id: str, other_person_id: str, *, undo: bool = False) -> list[int]:
        """Never put two people in one car. Returns the match ids of the shared rides that this declined."""
        query = "SELECT ARRAY(SELECT uroad.keep_apart(%s::text, %s::text, %s))"
        return cast("list[int]", self._database.value(query, [person_id, other_person_id, undo]))

    def close(self) -> None:
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def _results(self, subject: "Subject", run_id: int | None) -> Iterator[Record]:
        from uroad_db.database.connections import translated_errors
        from uroad_db.reporting.results import read_results

        with translated_errors():
            yield from read_results(self._database, subject, run_id)
