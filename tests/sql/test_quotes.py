"""A single trip is searched within an ellipse, and must cost what it does on the whole network."""

import random
from collections import Counter

import pytest

from tests.support.towns import Town, lon_lat

SIDE, BLOCK_M = 16, 600


def river_town(rng):
    """A grid with a motorway round its edge, and a river that only the motorway and one winding lane cross."""
    roads = []
    for x in range(SIDE):
        for y in range(SIDE):
            for to_x, to_y in ((x + 1, y), (x, y + 1)):
                on_edge = x == to_x in (0, SIDE - 1) or y == to_y in (0, SIDE - 1)
                crosses = (y, to_y) == (7, 8) and not on_edge
                if max(to_x, to_y) < SIDE and (not crosses or x == 4):
                    length_m = BLOCK_M * (30 if crosses else rng.uniform(1, 1.3))
                    oneway = not on_edge and to_x > x and rng.random() < 0.2
                    highway = "trunk" if on_edge else "residential"
                    roads.append((f"{x}/{y}", f"{to_x}/{to_y}", round(length_m), oneway, highway))
    return Town({f"{x}/{y}": lon_lat(x * BLOCK_M, y * BLOCK_M) for x in range(SIDE) for y in range(SIDE)}, roads)


@pytest.mark.parametrize("travel_times", ["flat", "roads"])
def test_a_single_quote_is_that_of_a_batch_whichever_search_answers(load, uroad, rows, travel_times):
    rng = random.Random(0)
    town = load(river_town(rng))
    uroad("config", "set", "travel_times", travel_times)
    places = list(town.junctions.values())
    trips = [(*rng.choice(places), *rng.choice(places)) for _ in range(60)]
    trips += [(*town.junctions[f"{x}/6"], *town.junctions[f"{x}/{y}"]) for x in range(SIDE) for y in (6, 9)]
    columns = "trip_m, trip_minutes, min_price"
    together = rows(f"SELECT {columns} FROM uroad.quotes(%s, %s, %s, %s)", *map(list, zip(*trips, strict=True)))

    assert [rows(f"SELECT {columns} FROM uroad.quote(%s, %s, %s, %s)", *trip)[0] for trip in trips] == together

    first_search = """
        SELECT uroad_private.cost_in_ellipse(0, o, d, uroad_private.guessed_reach_cm(o, d)) * 0.01
        FROM uroad_private.node AS o, uroad_private.node AS d WHERE (o.lon, o.lat, d.lon, d.lat) = (%s, %s, %s, %s)
    """
    outcomes = Counter()
    for trip, (trip_m, _, _) in zip(trips, together, strict=True):
        [(found_m,)] = rows(first_search, *trip)
        if trip_m:
            outcomes["no route" if found_m is None else "a longer route" if found_m > trip_m else "the best"] += 1
    assert len(outcomes) == 3, outcomes
