"""The terms of a run or a quote: the settings, speeds and traffic that decide its times and prices."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from uroad_db.database.arrays import Integers
from uroad_db.database.session import Database, Parameters
from uroad_db.database.settings import Number
from uroad_db.database.statements import statement
from uroad_db.routing.graph import LENGTH
from uroad_db.travel.clear_times import time_roads

# Stands for "no limit", as a moment or in ticks. It is beyond any trip, yet the sum of two still fits 64 bits.
NO_LIMIT = 4 * 10**18


@dataclass(frozen=True)
class Scale:
    """Converts moments and travel times to ticks, their common unit. sql/schema/21_time.sql explains all three."""

    ticks_per_progress: int
    ticks_per_time: int
    stop_ticks: int  # For a rider to get in, or out.

    def ticks_between(self, start: Integers, end: Integers) -> Integers:
        """Returns the ticks from one moment to another, clipped to plus or minus NO_LIMIT."""
        furthest = NO_LIMIT // self.ticks_per_progress
        return np.asarray(np.clip(end - start, -furthest, furthest) * self.ticks_per_progress)


@dataclass(frozen=True)
class Terms:
    """A row of the table `terms`. Queries take the whole row as `literal`, so the planner sees constants."""

    terms_id: str
    literal: str
    time_metric: int  # The metric in which travel times are measured: LENGTH with `flat`, or else clear time.
    scale: Scale
    least_time_per_cm: Fraction  # On the fastest road, for lower bounds.

    @property
    def follows_roads(self) -> bool:
        """Whether travel_times is `roads`. With `flat`, a leg's time is its length, and needs no search of its own."""
        return self.time_metric != LENGTH


def read_terms(
    database: Database,
    travel_times: str | None = None,
    speed_kmh: Number | None = None,
    rate_per_km: Number | None = None,
) -> Terms:
    """Returns the current terms, with any of these in place of its setting. The caller holds the network."""
    overrides = [None if value is None else str(value) for value in (travel_times, speed_kmh, rate_per_km)]
    return timed_terms(database, "SELECT t::text AS literal, metric_id FROM current_terms(%s, %s, %s) AS t", overrides)


def timed_terms(database: Database, query: str, parameters: Parameters) -> Terms:
    """Stores and returns the terms that the query gives. If they use road speeds, the roads are timed first."""
    while (wanted := database.record(query, parameters))["metric_id"] is None:
        time_roads(database)
    row = database.record(statement("travel.store_terms"), {"terms": wanted["literal"]})
    scale = Scale(row["ticks_per_progress"], row["ticks_per_time"], row["stop_ticks"])
    least_time_per_cm = Fraction(row["time_of_top_speed_cm"], row["top_speed"])
    return Terms(row["terms_id"], row["literal"], row["metric_id"], scale, least_time_per_cm)
