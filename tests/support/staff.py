"""People who live and work on the street."""

from tests.support.towns import FUTURE, PAST, STREET

MONDAY, PAST_MONDAY = FUTURE.date(), PAST.date()


def commuter(person_id, trip="AH", starts="08:00", ends="17:00", **more):
    points = (*STREET.junctions[trip[0]], *STREET.junctions[trip[1]])
    places = dict(zip(("home_lon", "home_lat", "work_lon", "work_lat"), points, strict=True))
    return {"person_id": person_id, **places, "work_starts": starts, "work_ends": ends, **more}


def car_of_three():
    return [commuter("dan", role="drive"), commuter("ann", "BH", role="ride"), commuter("bob", "CH", role="ride")]


def book_day(client, day):
    client.plan_commuters(day)
    return client.match(as_of=f"{day}T00:00")
