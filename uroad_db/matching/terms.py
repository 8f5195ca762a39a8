"""The terms on which a run matches: the rules in force, and the moment from which requests take part."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from fractions import Fraction

from uroad_db.database.session import Database
from uroad_db.database.settings import Number, get_setting
from uroad_db.database.statements import statement
from uroad_db.matching.model import Scale
from uroad_db.network.clear_times import time_roads
from uroad_db.routing.router import LENGTH


@dataclass(frozen=True)
class Rules:
    """A stored row of `terms`. Queries take it whole, as `literal`, and the planner folds it into constants."""

    terms_id: str
    literal: str
    time_metric: int
    scale: Scale
    least_time_per_cm: Fraction

    @property
    def follows_roads(self) -> bool:
        """If not, a leg's time is its length, and needs no search of its own."""
        return self.time_metric != LENGTH


@dataclass(frozen=True)
class Terms:
    rules: Rules
    as_of: datetime
    replay: bool
    horizon_hours: Decimal
    max_candidates: int
    max_cars: int
    back_then: str | None = None  # For a what-if: see sql/schema/63_people.sql.

    @property
    def as_of_us(self) -> int:
        return (self.as_of - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1)


def read_rules(
    database: Database,
    travel_times: str | None = None,
    speed_kmh: Number | None = None,
    rate_per_km: Number | None = None,
) -> Rules:
    """The settings, or these in their place. The caller holds the network."""
    overrides = [None if value is None else str(value) for value in (travel_times, speed_kmh, rate_per_km)]
    return timed_rules(database, "SELECT t::text AS literal, metric_id FROM current_terms(%s, %s, %s) AS t", overrides)


def timed_rules(database: Database, query: str, parameters: list[str | None]) -> Rules:
    """Stores the terms that the query gives. If they need the roads to be timed, that is done first."""
    while (wanted := database.record(query, parameters))["metric_id"] is None:
        time_roads(database)
    row = database.record(statement("run/terms"), [wanted["literal"]])
    scale = Scale(row["ticks_per_progress"], row["ticks_per_time"], row["stop_ticks"])
    least_time_per_cm = Fraction(row["time_of_top_speed_cm"], row["top_speed"])
    return Rules(row["terms_id"], row["literal"], row["metric_id"], scale, least_time_per_cm)


def warn_of_idle_speed(database: Database, rules: Rules, speed_kmh: Number | None) -> None:
    if speed_kmh is not None and rules.follows_roads:
        database.feedback.notify("--speed-kmh changes nothing while travel_times is roads. Add --travel-times flat.")


def read_terms(database: Database, rules: Rules, as_of: datetime | None) -> Terms:
    live_as_of = "SELECT clock_timestamp() + setting('notice_minutes') * interval '1 minute'"
    return Terms(
        rules,
        as_of=as_of or database.value(live_as_of),
        replay=as_of is not None,
        horizon_hours=get_setting(database, "horizon_hours"),
        max_candidates=int(get_setting(database, "max_candidates")),
        max_cars=int(get_setting(database, "max_cars")),
    )
