"""What must be true after each phase of the soak. `terms` has every accepted version of each request, oldest first."""

import itertools
from collections import Counter, defaultdict

import psycopg
from psycopg.rows import dict_row

from tests.support.brute_force import name_of, stored_rides
from tests.support.brute_force_run import BruteForceRun
from tests.support.checked_day import stored_cars
from tests.support.service import SOON, query
from tests.support.soak_writer import SLOT


def stored_requests(dsn):
    return {name_of(row): row for view in ("drivers", "riders") for row in query(dsn, f"SELECT * FROM uroad.{view}")}


def active_cars(dsn):
    """Cars and stops come from one snapshot, since a watcher may be booking between the two queries."""
    with psycopg.connect(dsn, row_factory=dict_row) as connection:
        connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        return stored_cars(lambda text: connection.execute(text).fetchall(), "status = 'active'")


def was_active(booking, moment):
    return booking["booked_at"] <= moment and (booking["ended_at"] is None or moment < booking["ended_at"])


def can_book_more(dsn, terms, cancelled, rules):
    """Whether one car could be booked or grown, or two that serve a round trip between them."""
    cars = active_cars(dsn)
    rules.declined = set(stored_rides(query(dsn, "SELECT * FROM uroad.matches WHERE status = 'declined'")))
    slots = defaultdict(dict)
    for name, (*_, request) in terms.items():
        slots[((request.get("departs_at") or request["earliest_pickup"]) - SOON) // SLOT][name] = request
    for slot in slots.values():
        booked = {driver: car for driver, car in cars.items() if driver in slot}
        run = BruteForceRun(rules, slot.values(), booked, cancelled, horizon=len(slots) * SLOT)
        choices = [(name_of(driver), names) for driver in run.drivers for names in run.choices(driver)]
        if any(run.keeps_round_trips(names) for _, names in choices) or any(
            one_driver != other_driver
            and not one & other
            and run.keeps_round_trips(one | other)
            and not any(run.overlapping(name) & other for name in one)
            for (one_driver, one), (other_driver, other) in itertools.combinations(choices, 2)
        ):
            return True
    return False


def check_requests(dsn, terms, cancelled, bookings):
    stored = stored_requests(dsn)
    active = {b[side] for b in bookings if b["status"] == "active" for side in ("rider_id", "driver_id")}
    assert stored.keys() == terms.keys()
    assert not cancelled & active
    for name, row in stored.items():
        assert {column: row[column] for column in terms[name][-1]} == terms[name][-1]
        assert row["status"] == ("cancelled" if name in cancelled else "matched" if name in active else "open")


def check_bookings(dsn, terms, rules, bookings):
    """Each was a candidate on the terms in force when it was made. Returns those terms, by match_id."""
    changed_at = defaultdict(list)
    for row in query(dsn, "SELECT request_id, replaced_at FROM uroad_private.request WHERE replaced_at IS NOT NULL"):
        changed_at[row["request_id"]].append(row["replaced_at"])
    rules.declined, earlier, booked_on = set(), defaultdict(list), {}
    for booking in bookings:
        pair, booked_at = (booking["rider_id"], booking["driver_id"]), booking["booked_at"]
        rider, driver = (terms[name][sum(moment < booked_at for moment in changed_at[name])] for name in pair)
        booked_on[booking["match_id"]] = rider, driver
        [stored], alone = stored_rides([booking]).values(), rules.ride(rider, driver)
        assert stored == alone._replace(price=min(stored.price, alone.price))
        assert booking["status"] != "active" or [terms[name][-1] for name in pair] == [rider, driver]

        same_rider, same_driver = ([b for b in earlier[name] if was_active(b, booked_at)] for name in pair)
        assert not same_rider
        assert len(same_driver) < driver["seats"]
        assert all(other["car_id"] == booking["car_id"] for other in same_driver)
        for name in pair:
            earlier[name].append(booking)
        if booking["status"] == "declined":
            rules.declined.add(pair)
    return booked_on


def check_people(dsn, terms, rules, bookings, booked_on):
    """At the moment of each booking, its people were nowhere else, and its round trip had its other leg."""
    of_person, of_rider, legs = defaultdict(list), defaultdict(list), defaultdict(set)
    for booking in bookings:
        of_rider[booking["rider_id"]].append(booking)
        for request in booked_on[booking["match_id"]]:
            if request["person_id"]:
                of_person[request["person_id"]].append((booking, name_of(request), rules.span(request)))
    for theirs in of_person.values():
        for (one, name, span), (later, other_name, other_span) in itertools.combinations(theirs, 2):
            if name != other_name and was_active(one, later["booked_at"]):
                assert min(span[1], other_span[1]) <= max(span[0], other_span[0])

    cancelled_at = {row["rider_id"]: row["cancelled_at"] for row in query(dsn, "SELECT * FROM uroad.rider_outcomes")}
    for name, (request, *_) in terms.items():
        if "round_trip_id" in request:
            legs[request["round_trip_id"]].add(name)
    for leg, other in itertools.chain(*map(itertools.permutations, legs.values())):
        for moment in (booking["booked_at"] for booking in of_rider[leg]):
            is_called_off = cancelled_at[other] is not None and cancelled_at[other] < moment
            assert is_called_off or any(was_active(booking, moment) for booking in of_rider[other])


def check_cars(dsn, terms, rules):
    """Each has its best plan, unless that may have turned on what a rider's next request was when it was made."""
    sizes = Counter()
    for driver_id, (rider_ids, plan) in active_cars(dsn).items():
        riders = [terms[name][-1] for name in rider_ids]
        best = rules.plan(terms[driver_id][-1], riders)
        if len(riders) == 1 or all(rider["dropoff_by"] or not rider["person_id"] for rider in riders):
            assert plan == best
        assert plan.detour_m >= best.detour_m
        assert all(itertools.starmap(rules.may_share, itertools.combinations(riders, 2)))
        sizes[len(riders)] += 1
    return sizes
