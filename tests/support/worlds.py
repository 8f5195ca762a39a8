"""Seeded towns with speeds, traffic and settings, given alike to a database and to the brute force."""

import csv
import io
from datetime import UTC, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

from tests.support.brute_force import BruteForce
from tests.support.exact_time import Traffic
from tests.support.towns import ZONE, Town, random_town

DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
CLASS_SPEEDS_KMH = {
    **{"motorway": 100, "trunk": 70, "primary": 45, "secondary": 40, "tertiary": 35, "residential": 25},
    **{"motorway_link": 50, "trunk_link": 40, "primary_link": 30, "secondary_link": 25, "tertiary_link": 20},
    **{"service": 15, "living_street": 15, "unclassified": 25, "": 25},
}


def local(text, zone=ZONE):
    """Reads a local time and returns it in UTC, where adding minutes is unaffected by a change of the clocks."""
    return datetime.fromisoformat(text).replace(tzinfo=zone).astimezone(UTC)


# Far off, since a request that has expired on the real clock is treated differently.
MONDAY = local("2060-03-01 07:00")
# A world's requests begin within an hour of one of these times, in that zone.
START_TIMES = {
    "a morning": (local("2060-03-01 07:25"), ZONE),
    "the midnight that ends a week": (local("2060-03-07 23:20"), ZONE),
    "the clocks go forward": (local("2060-03-14 01:20"), ZONE),
    "the clocks go back": (local("2060-11-07 01:20"), ZONE),
    "the clocks go back half an hour": (local("2060-04-04 01:20", zone := ZoneInfo("Australia/Lord_Howe")), zone),
}


def as_csv(header, rows):
    text = io.StringIO()
    csv.writer(text).writerows([header, *rows])
    return text.getvalue()


class World:
    """A random town. Its roads get their speeds in every way that there is, and some in several ways at once."""

    def __init__(self, rng, start_time="a morning", *, size=20, width_m=7000, percents=range(30, 131), **settings):
        self.rng, (self.start, self.zone) = rng, START_TIMES[start_time]
        self.settings = {
            "travel_times": "roads",
            "speed_kmh": rng.choice([30, 47.3]),
            "rate_per_km": rng.choice([1, 0.1, 1.375]),
            "stop_seconds": rng.choice([0, 30, 47.5]),
            "max_extra_minutes": rng.choice([3, 7.5, 15]),
        } | settings
        plain = random_town(rng, size, width_m)
        # The first roads form a ring. With no motorway in it, a car can stop at every junction.
        stoppable = [name for name in CLASS_SPEEDS_KMH if "motorway" not in name]
        classes = [rng.choice(stoppable if n < size else list(CLASS_SPEEDS_KMH)) for n in range(len(plain.roads))]
        self.town = Town(plain.junctions, [(*road[:4], name) for road, name in zip(plain.roads, classes, strict=True)])
        self._imported, self._own, self._limits = (
            [rng.choice(speeds) if rng.random() < 0.2 else None for _ in classes]
            for speeds in (["12.5", "66.6", "130"], ["19", "52.25"], ["30", "55", "110"])
        )
        self._class_speeds = {name: rng.choice(["22", "61.7"]) for name in rng.sample(stoppable[:-1], 2)}
        self._daily = {hour: rng.choice(percents) for hour in range(24) if rng.random() < 0.9}
        self._on_days = {hour: (rng.sample(range(7), 3), rng.choice(percents)) for hour in range(24)}

    def install(self, db, uroad, folder):
        """Gives this world to the database."""
        edges = self.town.write(folder) / "edges.csv"
        header, *roads = csv.reader(edges.read_text().splitlines())
        speeds = zip(roads, self._own, self._limits, strict=True)
        edges.write_text(as_csv([*header, "speed_kmh", "maxspeed"], [[*road, *more] for road, *more in speeds]))
        db.load_network(folder, timezone=self.zone.key)
        db.build_index()
        speeds = [(name, None, speed) for name, speed in self._class_speeds.items()]
        speeds += [(None, road_id, speed) for road_id, speed in enumerate(self._imported, start=1) if speed]
        uroad("speeds", "import", "-", stdin=as_csv(["highway", "road_id", "speed_kmh"], speeds))
        hours = [(hour, p, ", ".join(DAYS[day] for day in days)) for hour, (days, p) in self._on_days.items()]
        hours += [(hour, percent, None) for hour, percent in self._daily.items()]
        uroad("traffic", "import", "-", stdin=as_csv(["hour", "percent", "days"], hours))
        for name, value in self.settings.items():
            uroad("config", "set", name, value)
        return self

    def rules(self, as_of=None, **changes):
        """Returns the brute force for this world, with any changes to its settings."""
        settings = self.settings | changes
        on_roads = settings.pop("travel_times") == "roads"
        percents = {(day, hour): percent for hour, percent in self._daily.items() for day in range(7)}
        percents |= {(day, hour): percent for hour, (days, percent) in self._on_days.items() for day in days}
        return BruteForce(
            self.town,
            road_speeds_kmh=[self._speed_kmh(n) for n in range(len(self.town.roads))] if on_roads else None,
            traffic=Traffic(percents, self.zone, as_of or self.start),
            as_of=as_of or self.start,
            **settings,
        )

    def _speed_kmh(self, number):
        highway, limit = self.town.roads[number][4], self._limits[number]
        return (
            self._imported[number]
            or self._own[number]
            or (limit and Decimal(limit) * Decimal("0.95" if highway == "motorway" else "0.8"))
            or self._class_speeds.get(highway, CLASS_SPEEDS_KMH[highway])
        )
