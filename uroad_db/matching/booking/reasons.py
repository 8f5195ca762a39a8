"""Why a run left each rider over. sql/schema/70_runs.sql words the reasons."""

import numpy as np
from numpy.typing import NDArray

from uroad_db.matching.model import NOBODY, Mask
from uroad_db.matching.pool import Pool
from uroad_db.matching.search.funnel import Found
from uroad_db.matching.solve.decision import Decision


def find_reasons(pool: Pool, found: Found, decision: Decision) -> NDArray[np.str_]:
    """For each rider the first that applies, or an empty one if they have a seat."""
    (pairs, funnel), standing, riders = found, decision.standing, len(pool.riders)
    booked = np.r_[decision.driver_of_riders() != NOBODY, np.zeros(len(pool.drivers), dtype=np.bool_)]
    booked[riders + decision.cars.driver] = True
    taken = booked[riders:].copy()
    taken[pool.booked_drivers] = True

    request, group = standing.ties.overlapping_request, standing.ties.overlap_group
    engaged = standing.engaged.copy()
    engaged[request[np.isin(group, group[booked[request]])]] = True

    def has_candidate(of_drivers: Mask) -> Mask:
        return np.bincount(pairs.rider[of_drivers[pairs.driver]], minlength=riders) > 0

    has_any = np.bincount(pairs.rider, minlength=riders) > 0
    lost_one = has_candidate(standing.withdrawn[riders:])
    lost_one[[rider for rider, driver in standing.declined_pairs if driver != NOBODY]] = True
    reasons = {
        "": booked[:riders],
        "withdrawn_during_run": standing.withdrawn[:riders] & has_any,
        "no_trip": pool.riders.origin == pool.riders.destination,
        "person_already_booked": engaged[:riders],
        "round_trip_waiting": standing.waiting[:riders],
        "candidates_withdrawn": lost_one,
        "round_trip_incomplete": has_any & (standing.ties.round_trip != NOBODY),
        "candidates_taken": has_any & ~has_candidate(~taken),
        "candidates_not_free": has_any & ~has_candidate(~taken & ~engaged[riders:]),
        "not_chosen": has_any,
        "price_below_minimum": funnel.underpriced,
        "no_driver_at_that_time": ~funnel.any_on_the_road,
        "no_driver_close_enough": ~funnel.any_close,
    }
    return np.select(list(reasons.values()), list(reasons), "no_driver_fits")
