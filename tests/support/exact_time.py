"""Time as the manual states it, in exact fractions.

Clock times count microseconds from 1970. Progress counts microseconds of clear time: an hour in which traffic moves at
50 percent adds half an hour of progress. `progress` turns a clock time into progress, and `moment` turns it back.
"""

import bisect
import math
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from functools import cache

SECOND, MINUTE = 1_000_000, 60_000_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_QUARTER = 15 * MINUTE  # In every zone, a local hour begins on a quarter hour of UTC.


def exact(number):
    return Fraction(str(number))


def half_up(number):
    return math.floor(number + Fraction(1, 2))


def microseconds(timestamp):
    return (timestamp - _EPOCH) // timedelta(microseconds=1)


def shown(time_us):
    return _EPOCH + timedelta(microseconds=half_up(time_us))


class NoTraffic:
    def progress(self, time_us):
        return time_us

    def moment(self, progress):
        return progress

    def slowest_pace(self, from_us, to_us):
        return 1


class Traffic:
    """Traffic for two days either side of `around`. `percents` is by weekday (0 is Monday) and local hour."""

    def __init__(self, percents, zone, around):
        self.percents = percents
        middle = microseconds(around) // _QUARTER
        self._starts = [quarter * _QUARTER for quarter in range(middle - 192, middle + 192)]
        clocks = [shown(start).astimezone(zone) for start in self._starts]
        self._paces = [Fraction(percents.get((clock.weekday(), clock.hour), 100), 100) for clock in clocks]
        self._covered = [0]
        for pace in self._paces:
            self._covered.append(self._covered[-1] + int(pace * _QUARTER))
        self.progress = cache(self._progress)

    def _progress(self, time_us):
        quarter = self._quarter(time_us)
        return self._covered[quarter] + (time_us - self._starts[quarter]) * self._paces[quarter]

    def moment(self, progress):
        quarter = bisect.bisect_right(self._covered, progress) - 1
        return self._starts[quarter] + (progress - self._covered[quarter]) / self._paces[quarter]

    def slowest_pace(self, from_us, to_us):
        first, last = self._quarter(from_us), self._quarter(math.ceil(to_us) - 1)
        return min(self._paces[first : max(first, last) + 1])

    def _quarter(self, time_us):
        assert self._starts[0] <= time_us < self._starts[-1]
        return bisect.bisect_right(self._starts, time_us) - 1
