"""The rules of a car as the manual states them, tried on every pair and every order of stops, in exact fractions.

It shares no code with uroad_db. brute_force_run.py adds the rules about people, and the choice.
"""

import itertools
import math
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from tests.support.exact_time import MINUTE, SECOND, NoTraffic, exact, half_up, microseconds, shown


class Ride(NamedTuple):
    pickup_m: Decimal
    rider_trip_m: Decimal
    return_m: Decimal
    driver_trip_m: Decimal
    detour_m: Decimal
    price: Decimal


class Plan(NamedTuple):
    """A car in its best order of stops."""

    detour_m: Decimal
    fare: Decimal
    departs_at: datetime
    stops: list  # (kind, rider_id, stop_at)
    arrives_at: datetime
    prices: dict  # By rider_id.


def name_of(request):
    return request.get("driver_id") or request["rider_id"]


def _least_costs(town, costs):
    least = {a: {b: 0 if a == b else math.inf for b in town.junctions} for a in town.junctions}
    for (source, target, _, oneway, _), cost in zip(town.roads, costs, strict=True):
        for a, b in [(source, target)] if oneway else [(source, target), (target, source)]:
            least[a][b] = min(least[a][b], cost)
    for via, a, b in itertools.product(least, repeat=3):
        least[a][b] = min(least[a][b], least[a][via] + least[via][b])
    return least


def _hundredths(number):
    return Decimal(number) / 100


class BruteForce:
    """The rules for requests that lie exactly on a town's junctions. `road_speeds_kmh` makes travel times `roads`."""

    def __init__(
        self,
        town,
        speed_kmh=60,
        rate_per_km=1,
        *,
        road_speeds_kmh=None,
        traffic=None,
        stop_seconds=0,
        max_extra_minutes=15,
        as_of=None,
    ):
        self.as_of = as_of
        self.kept_apart = set()  # Of frozensets of two person ids.
        self.declined = set()  # Of (rider_id, driver_id).
        self.traffic = traffic if traffic and road_speeds_kmh else NoTraffic()
        self.stop = exact(stop_seconds) * SECOND
        self._rate_per_km, self._max_extra_minutes = exact(rate_per_km), max_extra_minutes
        self._junction_at = {point: name for name, point in town.junctions.items()}
        lengths_cm = [round(length_m * 100) for _, _, length_m, _, _ in town.roads]
        self.distance_cm = _least_costs(town, lengths_cm)
        if road_speeds_kmh:  # A centimetre takes 36 ms at 1 km/h.
            self.road_times = [
                1000 * max(1, half_up(36 * length_cm / exact(speed)))
                for length_cm, speed in zip(lengths_cm, road_speeds_kmh, strict=True)
            ]
            self.time = _least_costs(town, self.road_times)
        else:
            per_cm = 36_000 / exact(speed_kmh)
            self.road_times = [length_cm * per_cm for length_cm in lengths_cm]
            self.time = {a: {b: cm * per_cm for b, cm in row.items()} for a, row in self.distance_cm.items()}

    def ends(self, request):
        return [self._junction_at[request[f"{end}_lon"], request[f"{end}_lat"]] for end in ("origin", "destination")]

    def own_time(self, request):
        origin, destination = self.ends(request)
        return self.time[origin][destination]

    def span(self, request):
        if "driver_id" in request:
            return microseconds(request["departs_at"]), microseconds(request["arrives_by"])
        if request.get("dropoff_by"):
            return microseconds(request["earliest_pickup"]), microseconds(request["dropoff_by"])
        done = self.progress(request["latest_pickup"]) + self.stop + self.own_time(request)
        return microseconds(request["earliest_pickup"]), self.traffic.moment(done)

    def progress(self, timestamp):
        return self.traffic.progress(microseconds(timestamp))

    def price(self, paid_cm):
        return _hundredths(half_up(self._rate_per_km * paid_cm / 1000))

    def lengths(self, rider, driver):
        """The pair's distances and price, whether or not it is a candidate."""
        (start, end), (board, alight), cm = self.ends(driver), self.ends(rider), self.distance_cm
        pickup, trip, back, alone = cm[start][board], cm[board][alight], cm[alight][end], cm[start][end]
        detour = pickup + trip + back - alone
        return Ride(*map(_hundredths, (pickup, trip, back, alone, detour)), self.price(trip + detour))

    def may_share(self, one, other):
        people = one.get("person_id"), other.get("person_id")
        return None in people or (people[0] != people[1] and frozenset(people) not in self.kept_apart)

    def may_pair(self, rider, driver):
        return (
            len(set(self.ends(rider))) == 2
            and self.may_share(rider, driver)
            and rider.get("community") == driver.get("community")
            and (rider["rider_id"], driver["driver_id"]) not in self.declined
        )

    def fits(self, rider, driver):
        return self.lengths(rider, driver).price <= rider["max_price"] and any(self._orders(driver, [rider], {}))

    def ride(self, rider, driver):
        """The pair's distances and price if it is a candidate, else None."""
        return self.lengths(rider, driver) if self.may_pair(rider, driver) and self.fits(rider, driver) else None

    def candidates(self, riders, drivers):
        rides = {(r["rider_id"], d["driver_id"]): self.ride(r, d) for r in riders for d in drivers}
        return {pair: ride for pair, ride in rides.items() if ride}

    def plan(self, driver, riders, out_by=None):
        """The best Plan, or None if no order keeps the limits. `out_by` has riders' latest times to be out, by id."""
        orders = [self._ranked(driver, *order) for order in self._orders(driver, riders, out_by or {})]
        if not orders:
            return None
        detour_cm, fare, leaves, _, stops, arrives = min(orders)
        prices = {rider["rider_id"]: self.lengths(rider, driver).price for rider in riders}
        if (asked := Fraction(sum(prices.values()))) > fare:
            prices = {
                name: _hundredths(math.floor(100 * Fraction(price) * Fraction(fare) / asked))
                for name, price in prices.items()
            }

        def after(time):
            return shown(self.traffic.moment(leaves + time))

        stops = [(kind, rider_id, after(time)) for kind, rider_id, _, time in stops]
        return Plan(_hundredths(detour_cm), fare, after(0), stops, after(arrives), prices)

    def _ranked(self, driver, leaves, stops, arrives):
        start, end = self.ends(driver)
        legs_cm = [self.distance_cm[a][b] for a, b in itertools.pairwise([start, *(stop[2] for stop in stops), end])]
        aboard = itertools.accumulate((1 if kind == "pickup" else -1 for kind, *_ in stops), initial=0)
        detour_cm = sum(legs_cm) - self.distance_cm[start][end]
        fare = self.price(sum(cm for cm, riders in zip(legs_cm, aboard, strict=True) if riders) + detour_cm)
        return detour_cm, fare, leaves, [stop[1] for stop in stops], stops, arrives

    def _limit(self, request, minutes):
        (start, end), length = self.span(request), exact(minutes) * MINUTE
        return length * self.traffic.slowest_pace(start, end + length)

    def _orders(self, driver, riders, out_by):
        """Yields each order of stops that keeps the limits.

        An order is its earliest departure, as progress, then its stops and its arrival, as clear time since departure.
        """
        start, end = self.ends(driver)
        longest_drive = math.inf
        if driver.get("max_detour_minutes") is not None:
            longest_drive = self.own_time(driver) + self._limit(driver, driver["max_detour_minutes"])
        longest_ride, last_dropoff = {}, {}
        for rider in riders:
            name = rider["rider_id"]
            longest_ride[name] = self.stop + self.own_time(rider) + self._limit(rider, self._max_extra_minutes)
            last_dropoff[name] = min(
                self.progress(rider["dropoff_by"]) if rider.get("dropoff_by") else math.inf,
                self.traffic.progress(out_by[name]) if name in out_by else math.inf,
            )

        def extend(stops, junction, elapsed, first, last):
            if first > last:
                return
            if len(stops) == 2 * len(riders):
                arrives = elapsed + self.time[junction][end]
                if first + arrives <= self.progress(driver["arrives_by"]) and arrives <= longest_drive:
                    yield first, stops, arrives
            for rider in riders:
                name, (board, alight) = rider["rider_id"], self.ends(rider)
                made = [time for _, rider_id, _, time in stops if rider_id == name]
                if not made:
                    time = elapsed + self.time[junction][board]
                    opens, closes = (self.progress(rider[f"{edge}_pickup"]) - time for edge in ("earliest", "latest"))
                    further = [*stops, ("pickup", name, board, time)]
                    yield from extend(further, board, time + self.stop, max(first, opens), min(last, closes))
                elif len(made) == 1 and (time := elapsed + self.time[junction][alight]) - made[0] <= longest_ride[name]:
                    further = [*stops, ("dropoff", name, alight, time)]
                    yield from extend(further, alight, time + self.stop, first, min(last, last_dropoff[name] - time))

        first = max(self.progress(timestamp) for timestamp in (driver["departs_at"], self.as_of) if timestamp)
        return extend([], start, 0, first, self.progress(driver.get("departs_by") or driver["departs_at"]))


def stored_rides(rows):
    return {(row["rider_id"], row["driver_id"]): Ride(*(row[name] for name in Ride._fields)) for row in rows}
