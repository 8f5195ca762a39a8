"""A choice among the listed cars, together with the standing under which it was made."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from uroad_db.feedback import Feedback
from uroad_db.matching.cars.listing import Listing
from uroad_db.matching.eligibility import Eligibility
from uroad_db.matching.model import NOBODY, Cars, Positions

if TYPE_CHECKING:
    from uroad_db.matching.solve.choose import Choice


@dataclass(frozen=True)
class Decision:
    listing: Listing
    eligibility: Eligibility
    choice: "Choice"

    @property
    def chosen(self) -> Positions:
        return self.choice.chosen

    @property
    def cars(self) -> Cars:
        return self.listing.cars.select(self.chosen)

    def driver_of_riders(self) -> Positions:
        """For each rider of the pool, their driver or NOBODY."""
        cars, driver = self.cars, np.full(self.eligibility.rider_count + 1, NOBODY)
        driver[cars.riders] = cars.driver[:, np.newaxis]  # Empty seats land on the extra entry.
        return driver[:-1]

    def drop_invalid_cars(self, eligibility: Eligibility) -> Self:
        """Without the cars that can no longer be booked."""
        from uroad_db.matching.solve.choose import drop_invalid_cars

        available = eligibility.allows(self.listing.cars)
        choice = drop_invalid_cars(
            self.listing, eligibility.constraints, eligibility.rider_count, available, self.choice
        )
        return replace(self, eligibility=eligibility, choice=choice)

    def mended(self, eligibility: Eligibility, feedback: Feedback) -> "Decision":
        return decide(self.listing, eligibility, feedback, self.choice)


def decide(listing: Listing, eligibility: Eligibility, feedback: Feedback, earlier: "Choice | None" = None) -> Decision:
    # SciPy takes half a second to import. Here that passes while the server stores the candidates.
    from uroad_db.matching.solve.choose import choose

    available = eligibility.allows(listing.cars)
    choice = choose(
        listing, eligibility.constraints, eligibility.rider_count, available, earlier=earlier, feedback=feedback
    )
    return Decision(listing, eligibility, choice)
