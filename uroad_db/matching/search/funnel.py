"""What the search found, and how many drivers each stage left each rider."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from uroad_db.database.arrays import Integers
from uroad_db.matching.model import Mask, Pairs
from uroad_db.matching.pool import Pool
from uroad_db.matching.search.road_stages import Driven
from uroad_db.matching.search.screen import Screening

STAGES = ("time", "euclid", "pickup", "return")


class Searched(NamedTuple):
    """What became of the riders of one screening. Its survivors are not kept, as they are many."""

    versions: list[int]
    after_euclid: list[int]
    any_close: list[bool]
    underpriced: list[bool]
    parts: list[Driven]
    screen_seconds: dict[str, float]

    @classmethod
    def of(cls, screening: Screening, parts: list[Driven]) -> Self:
        rows = screening.riders
        return cls(
            [row.version for row in rows],
            [row.after_euclid for row in rows],
            [row.any_close for row in rows],
            [row.underpriced for row in rows],
            parts,
            screening.seconds,
        )

    @property
    def candidates(self) -> int:
        return sum(len(part.candidates) for part in self.parts)


@dataclass
class Funnel:
    """The arrays have an entry for each rider of the pool."""

    after_time: Integers
    after_euclid: Integers
    after_pickup: Integers
    any_on_the_road: Mask
    any_close: Mask
    underpriced: Mask
    stage_seconds: dict[str, float]
    batches_by_server: Counter[str] = field(default_factory=Counter)

    @classmethod
    def start(cls, pool: Pool) -> Self:
        """The range query discards drivers for a whole batch at once, so each rider's share is counted here."""
        riders, drivers = pool.of_riders, pool.of_drivers
        left_in_time = np.searchsorted(np.sort(drivers.starts_us), riders.ends_us, side="right")
        home_too_early = np.searchsorted(np.sort(drivers.ends_us), riders.starts_us, side="left")
        return cls(
            after_time=left_in_time,
            after_euclid=np.zeros_like(left_in_time),
            after_pickup=np.zeros_like(left_in_time),
            any_on_the_road=left_in_time > home_too_early,
            any_close=np.zeros(len(riders), dtype=np.bool_),
            underpriced=np.zeros(len(riders), dtype=np.bool_),
            stage_seconds=dict.fromkeys(STAGES, 0.0),
        )

    def add(self, pool: Pool, searched: Searched) -> None:
        riders = pool.find_riders(searched.versions)
        self.after_euclid[riders] = searched.after_euclid
        self.any_close[riders], self.underpriced[riders] = searched.any_close, searched.underpriced
        for part in searched.parts:
            self.after_pickup += part.after_pickup
        for seconds in (searched.screen_seconds, *(part.seconds for part in searched.parts)):
            for stage, spent_s in seconds.items():
                self.stage_seconds[stage] += spent_s

    def share_out(self, elapsed_s: float) -> None:
        """The stages overlap, so the time on the clock is shared among them by the work that each did."""
        worked_s = sum(self.stage_seconds.values()) or 1
        self.stage_seconds = {stage: elapsed_s * spent_s / worked_s for stage, spent_s in self.stage_seconds.items()}


class Found(NamedTuple):
    candidates: Pairs
    funnel: Funnel
