"""Small networks for tests, drawn as text or generated from a seed, and requests on them."""

import csv
import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

ZONE = ZoneInfo("America/Los_Angeles")
AS_OF = datetime(2027, 3, 1, 7, 0, tzinfo=ZONE)
# Far from today, so that no status depends on when the test runs.
PAST, FUTURE = datetime(2020, 3, 2, 7, tzinfo=ZONE), datetime(2099, 3, 2, 7, tzinfo=ZONE)
_M_PER_DEGREE_LON, _M_PER_DEGREE_LAT = 92_385, 110_922  # At 34 degrees north.


def at(minutes, start=AS_OF, **more):
    """The time so many minutes after `start`. At the default speed, a minute is a kilometre."""
    return start + timedelta(minutes=minutes, **more)


def lon_lat(east_m, north_m):
    return round(-118.3 + east_m / _M_PER_DEGREE_LON, 7), round(34 + north_m / _M_PER_DEGREE_LAT, 7)


@dataclass
class Town:
    junctions: dict  # name: (lon, lat)
    roads: list  # (source, target, length_m, oneway, highway)

    def write(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        number = {name: position for position, name in enumerate(self.junctions, start=1)}
        with (folder / "nodes.csv").open("w", newline="") as file:
            csv.writer(file).writerows([("id", "lon", "lat"), *((number[n], *p) for n, p in self.junctions.items())])
        with (folder / "edges.csv").open("w", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(["id", "source", "target", "length_m", "oneway", "highway", "name"])
            for road_id, (source, target, length_m, oneway, highway) in enumerate(self.roads, start=1):
                writer.writerow(
                    [road_id, number[source], number[target], length_m, int(oneway), highway, source + target]
                )
        return folder

    def driver(self, driver_id, trip, departs=0, arrives=600, *, start=AS_OF, **more):
        """A driver's request. `trip` is two junctions, such as "AD". Times are minutes after `start`, or datetimes."""
        times = {"departs_at": _timestamp(departs, start), "arrives_by": _timestamp(arrives, start)}
        return {"driver_id": driver_id, **self._ends(trip), **times, **more}

    def rider(self, rider_id, trip, earliest=0, latest=600, price=1000, *, start=AS_OF, **more):
        times = {"earliest_pickup": _timestamp(earliest, start), "latest_pickup": _timestamp(latest, start)}
        return {"rider_id": rider_id, **self._ends(trip), **times, "max_price": Decimal(str(price)), **more}

    def _ends(self, trip):
        values = (*self.junctions[trip[0]], *self.junctions[trip[1]])
        return dict(zip(("origin_lon", "origin_lat", "destination_lon", "destination_lat"), values, strict=True))


def _timestamp(value, start):
    return value if isinstance(value, datetime) else at(value, start)


def draw(picture, **lengths_m):
    """Returns the town in a picture.

    Capitals are junctions. - and | are roads, = is a motorway, and < > ^ v make a road one-way.
    A column is 250 m and a row 500 m, so A---B is 1 km. A length such as AB=1200 overrides the picture's.
    """
    rows = picture.strip("\n").splitlines()
    columns = ["".join(column) for column in zip(*(row.ljust(max(map(len, rows))) for row in rows), strict=True)]
    junctions = {
        name: lon_lat(250 * x, -500 * y) for y, row in enumerate(rows) for x, name in enumerate(row) if name.isupper()
    }
    roads = []
    for lines, strokes, step_m in ((rows, "-=<>", 250), (columns, "|v^", 500)):
        for line in lines:
            for first, stroke, second in re.findall(f"([A-Z])(?=([{strokes}]+)([A-Z]))", line):
                source, target = (second, first) if set(stroke) & set("<^") else (first, second)
                length_m = lengths_m.get(source + target, step_m * (len(stroke) + 1))
                highway = "motorway" if "=" in stroke else "residential"
                roads.append((source, target, length_m, bool(set(stroke) & set("<>^v")), highway))
    return Town(junctions, roads)


def random_town(rng, size=25, width_m=12_000):
    """A strongly connected town, with one-ways, loops, parallel roads, and roads shorter than their straight line."""
    spots = {f"J{number}": (rng.uniform(0, width_m), rng.uniform(0, width_m)) for number in range(size)}
    names = list(spots)

    def road(source, target, oneway):
        length_m = math.dist(spots[source], spots[target]) * rng.choice([0.7, 0.999, 1, 1, 1.1, 1.3, 1.6])
        return source, target, max(1, round(length_m, rng.choice([-2, 2]))), oneway, "residential"

    roads = [road(names[number - 1], names[number], rng.random() < 0.5) for number in range(size)]
    for source in names * 2:
        nearest = sorted(names, key=lambda name: math.dist(spots[name], spots[source]))
        roads.append(road(source, rng.choice(nearest[:7]), rng.random() < 0.3))
    return Town({name: lon_lat(*spot) for name, spot in spots.items()}, roads)


def random_requests(rng, town, drivers=40, riders=15, *, start=AS_OF, prefix="", people=("ann", "bob")):
    """Returns drivers and riders, with limits tight enough for every rule to decide some pairs."""
    names = list(town.junctions)

    def trip():
        return rng.choice(names), rng.choice(names)

    def times(longest):
        first = rng.randrange(30 * 60) / 60
        return first, first + rng.randrange(longest * 60) / 60

    def person():
        return {"person_id": rng.choice([None, None, *people]), "start": start}

    return (
        [town.driver(f"{prefix}d{n}", trip(), *times(60), **person()) for n in range(drivers)],
        [town.rider(f"{prefix}r{n}", trip(), *times(15), rng.randrange(3000) / 100, **person()) for n in range(riders)],
    )


def write_requests(path, requests):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list({name: None for request in requests for name in request}))
        writer.writeheader()
        writer.writerows(requests)
    return path


STREET = draw("A---B---C---D---E---F---G---H")
