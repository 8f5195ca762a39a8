"""The terms on which a run matches: the rules in force, and the moment from which requests take part."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from uroad_db.database.session import Database
from uroad_db.database.settings import Number, get_setting
from uroad_db.travel.terms import Terms


@dataclass(frozen=True)
class RunOptions:
    terms: Terms
    as_of: datetime
    replay: bool
    horizon_hours: Decimal
    max_candidates: int
    max_cars: int
    back_then: str | None = None  # For a what-if: see sql/schema/63_people.sql.

    @property
    def as_of_us(self) -> int:
        return (self.as_of - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1)


def warn_of_idle_speed(database: Database, terms: Terms, speed_kmh: Number | None) -> None:
    if speed_kmh is not None and terms.follows_roads:
        database.feedback.notify("--speed-kmh changes nothing while travel_times is roads. Add --travel-times flat.")


def read_options(database: Database, terms: Terms, as_of: datetime | None) -> RunOptions:
    live_as_of = "SELECT clock_timestamp() + setting('notice_minutes') * interval '1 minute'"
    return RunOptions(
        terms,
        as_of=as_of or database.value(live_as_of),
        replay=as_of is not None,
        horizon_hours=get_setting(database, "horizon_hours"),
        max_candidates=int(get_setting(database, "max_candidates")),
        max_cars=int(get_setting(database, "max_cars")),
    )
