"""Finds the traffic that best explains timed trips. It is arithmetic alone, with no database.

In an hour at percent p, a car covers p / 100 of an hour of clear time. So a trip's clear time is the sum, over the
hours that it touches, of the time spent in each times that hour's pace. The fit makes those sums agree with the
trips' clear times on a logarithmic scale, on which twice too slow is as wrong as twice too quick.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array

from uroad_db.travel.traffic import HIGHEST_PERCENT, HOURS_A_DAY, HOURS_A_WEEK, LOWEST_PERCENT

Floats: TypeAlias = NDArray[np.float64]

FOLDS = 5
_HOUR_TO_HOUR = 0.1  # The usual change of pace from hour to hour. An hour with few trips follows its neighbours.
_LEAST_SCATTER = 0.005  # Keeps the weights finite for trips that fit exactly.
_ROUNDS = 40
_TRIPS_FOR_A_PROFILE = 100  # Weekends get hours of their own if they and the weekdays each have so many trips.
_WEEKEND_STARTS_H = 5 * HOURS_A_DAY


class Trips(NamedTuple):
    starts_h: Floats  # Local hours since Monday began.
    taken_h: Floats
    clear_h: Floats

    def select(self, rows: NDArray[np.bool_]) -> "Trips":
        return Trips(*(column[rows] for column in self))


def fit_percents(trips: Trips) -> NDArray[np.int64]:
    """Returns a percent for each hour of the week. It uses Huber regression, so that outliers have little weight."""
    slot_of_hour = _slots(trips)
    slots = int(slot_of_hour.max()) + 1
    hours_in_slot = _hours_spent(trips, slot_of_hour, slots)
    next_hour = np.arange(slots) // HOURS_A_DAY * HOURS_A_DAY + (np.arange(slots) + 1) % HOURS_A_DAY
    steps = (np.eye(slots) - np.eye(slots)[next_hour]) / _HOUR_TO_HOUR

    log_pace = np.full(slots, np.median(np.log(trips.clear_h / trips.taken_h)))
    for _ in range(_ROUNDS):
        covered = hours_in_slot @ diags_array(np.exp(log_pace))
        covered_h = covered.sum(axis=1)
        error = np.log(covered_h / trips.clear_h)
        slopes = diags_array(1 / covered_h) @ covered
        scatter = max(_LEAST_SCATTER, 1.4826 * float(np.median(np.abs(error))))  # As a standard deviation.
        weighted = slopes.T @ diags_array(1 / (scatter * np.maximum(scatter, np.abs(error))))
        normal = (weighted @ slopes).toarray() + steps.T @ steps
        log_pace -= np.linalg.solve(normal, weighted @ error + steps.T @ steps @ log_pace).clip(-0.5, 0.5)
    percents = np.round(100 * np.exp(log_pace)).clip(LOWEST_PERCENT, HIGHEST_PERCENT).astype(np.int64)
    return np.asarray(percents[slot_of_hour])


def errors(trips: Trips, percents: NDArray[np.int64]) -> Floats:
    """Returns each trip's relative error: 0.1 if the predicted time is 10% too long, and negative if too short."""
    hours = np.arange(2 * HOURS_A_WEEK + 1)
    progress_h = np.r_[0, np.cumsum(np.tile(percents, 2)) / 100]
    ends_h = np.interp(np.interp(trips.starts_h, hours, progress_h) + trips.clear_h, progress_h, hours)
    return np.asarray((ends_h - trips.starts_h) / trips.taken_h - 1)


def held_out_errors(trips: Trips) -> Floats:
    """Returns the errors by cross-validation. The trips are dealt into folds in order of time."""
    fold = np.lexsort(trips[::-1]).argsort() % FOLDS
    found = np.zeros(len(fold))
    for number in range(FOLDS):
        found[fold == number] = errors(trips.select(fold == number), fit_percents(trips.select(fold != number)))
    return found


def _slots(trips: Trips) -> NDArray[np.int64]:
    """Returns which percent each hour of the week uses. All days share 24, unless weekends get 24 of their own."""
    hours = np.arange(HOURS_A_WEEK)
    at_weekends = np.count_nonzero(trips.starts_h >= _WEEKEND_STARTS_H)
    tells_apart = min(at_weekends, len(trips.starts_h) - at_weekends) >= _TRIPS_FOR_A_PROFILE
    return hours % HOURS_A_DAY + HOURS_A_DAY * ((hours >= _WEEKEND_STARTS_H) & tells_apart)


def _hours_spent(trips: Trips, slot_of_hour: NDArray[np.int64], slots: int) -> csr_array:
    ends_h = trips.starts_h + trips.taken_h
    first_hour = trips.starts_h.astype(np.int64)
    touched = np.ceil(ends_h).astype(np.int64) - first_hour
    trip = np.repeat(np.arange(len(touched)), touched)
    hour = first_hour[trip] + np.arange(len(trip)) - (np.cumsum(touched) - touched)[trip]
    spent_h = np.minimum(ends_h[trip], hour + 1) - np.maximum(trips.starts_h[trip], hour)
    return csr_array((spent_h, (trip, slot_of_hour[hour % HOURS_A_WEEK])), shape=(len(touched), slots))
