"""The rules as the manual states them, in exact fractions, tried on every pair. It shares no code with uroad_db."""

import math
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple


class Ride(NamedTuple):
    pickup_m: Decimal
    rider_trip_m: Decimal
    return_m: Decimal
    driver_trip_m: Decimal
    detour_m: Decimal
    price: Decimal


class BruteForce:
    """For requests that lie exactly on the town's junctions."""

    def __init__(self, town, speed_kmh=60, rate_per_km=1):
        self._speed_kmh, self._rate_per_km = Fraction(str(speed_kmh)), Fraction(str(rate_per_km))
        self._junction_at = {point: name for name, point in town.junctions.items()}
        self.distance_cm = cm = {a: {b: 0 if a == b else math.inf for b in town.junctions} for a in town.junctions}
        for source, target, length_m, oneway, _ in town.roads:
            for a, b in [(source, target)] if oneway else [(source, target), (target, source)]:
                cm[a][b] = min(cm[a][b], round(length_m * 100))
        for via in cm:
            for a in cm:
                for b in cm:
                    cm[a][b] = min(cm[a][b], cm[a][via] + cm[via][b])

    def ride(self, rider, driver):
        """The pair's distances and price if it is a candidate, else None."""
        (start, end), (board, alight) = self._ends(driver), self._ends(rider)
        cm = self.distance_cm
        pickup, trip, back, alone = cm[start][board], cm[board][alight], cm[alight][end], cm[start][end]
        detour = pickup + trip + back - alone
        price = Decimal(math.floor(self._rate_per_km * (trip + detour) / 1000 + Fraction(1, 2))) / 100

        def reach_cm(moment):
            hours = Fraction((moment - driver["departs_at"]) // timedelta(microseconds=1), 3_600_000_000)
            return hours * self._speed_kmh * 100_000

        if (
            board != alight
            and reach_cm(rider["earliest_pickup"]) <= pickup <= reach_cm(rider["latest_pickup"])
            and pickup + trip + back <= reach_cm(driver["arrives_by"])
            and price <= rider["max_price"]
            and (rider.get("person_id") is None or rider["person_id"] != driver.get("person_id"))
        ):
            return Ride(*(Decimal(length) / 100 for length in (pickup, trip, back, alone, detour)), price)
        return None

    def candidates(self, riders, drivers):
        rides = {(r["rider_id"], d["driver_id"]): self.ride(r, d) for r in riders for d in drivers}
        return {pair: ride for pair, ride in rides.items() if ride}

    def _ends(self, request):
        return [self._junction_at[request[f"{end}_lon"], request[f"{end}_lat"]] for end in ("origin", "destination")]


def optimum(candidates):
    """The most riders and then the least detour, over every set of riders that can be served."""
    best = {frozenset(): 0}
    for driver in {driver for _, driver in candidates}:
        offers = [(rider, ride.detour_m) for (rider, other), ride in candidates.items() if other == driver]
        for served, total_m in list(best.items()):
            for rider, detour_m in offers:
                if rider not in served and total_m + detour_m < best.get(served | {rider}, math.inf):
                    best[served | {rider}] = total_m + detour_m
    most = max(map(len, best))
    return most, min(total_m for served, total_m in best.items() if len(served) == most)


def stored_rides(rows):
    return {(row["rider_id"], row["driver_id"]): Ride(*(row[name] for name in Ride._fields)) for row in rows}
