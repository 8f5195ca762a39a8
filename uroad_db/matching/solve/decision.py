"""What a run decides: a choice among the listed cars, with the eligibility under which it was made."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from uroad_db.feedback import Feedback
from uroad_db.matching.cars.listing import Listing
from uroad_db.matching.eligibility import Eligibility
from uroad_db.matching.model import Cars, Positions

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
        return self.cars.driver_of_riders(self.eligibility.rider_count)

    def drop_invalid_cars(self, eligibility: Eligibility) -> Self:
        """Returns this decision without the cars that can no longer be booked."""
        from uroad_db.matching.solve.choose import drop_invalid_cars

        available = eligibility.allows(self.listing.cars)
        choice = drop_invalid_cars(
            self.listing, eligibility.constraints, eligibility.rider_count, available, self.choice
        )
        return replace(self, eligibility=eligibility, choice=choice)

    def choose_again(self, eligibility: Eligibility, feedback: Feedback) -> "Decision":
        """Chooses again under a new eligibility, starting from this choice and with little effort."""
        return decide(self.listing, eligibility, feedback, self.choice)


def decide(listing: Listing, eligibility: Eligibility, feedback: Feedback, earlier: "Choice | None" = None) -> Decision:
    # SciPy takes half a second to import. Importing it here overlaps that with the server storing the candidates.
    from uroad_db.matching.solve.choose import choose

    available = eligibility.allows(listing.cars)
    choice = choose(
        listing, eligibility.constraints, eligibility.rider_count, available, earlier=earlier, feedback=feedback
    )
    return Decision(listing, eligibility, choice)
