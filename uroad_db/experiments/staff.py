"""A seeded staff list on the junctions of the current network, and terms for its commute."""

import csv
from pathlib import Path

import numpy as np

from uroad_db.database.session import Database
from uroad_db.database.settings import set_setting
from uroad_db.experiments.workload import read_stops
from uroad_db.travel.traffic import HOURS_A_DAY, HOURS_A_WEEK, store_traffic
from uroad_db.writers import replacing

_HEADER = ("person_id", "home_lon", "home_lat", "work_lon", "work_lat", "work_starts", "work_ends", "role", "seats")
_SITES = 2
_SHIFTS = {("07:00", "15:30"): 0.2, ("08:00", "17:00"): 0.45, ("08:30", "17:30"): 0.15, ("09:00", "18:00"): 0.2}
_ROLES = {"either": 0.6, "drive": 0.25, "ride": 0.15}
_USUAL_COMMUTE_CM = 1_200_000
_RUSH_HOUR_PERCENTS = {6: 85, 7: 72, 8: 68, 9: 80, 15: 80, 16: 68, 17: 62, 18: 75}
RUSH_HOUR_SETTINGS = {"travel_times": "roads", "rate_per_km": "0.10", "stop_seconds": "30"}


def set_rush_hours(scratch: Database) -> None:
    """Terms that suit a staff's commute."""
    for name, value in RUSH_HOUR_SETTINGS.items():
        set_setting(scratch, name, value)
    store_traffic(scratch, [_RUSH_HOUR_PERCENTS.get(hour % HOURS_A_DAY, 100) for hour in range(HOURS_A_WEEK)])


def write_staff(database: Database, people: int, path: Path, *, seed: int = 0, id_prefix: str = "") -> None:
    """They work at two central sites, and the further a home is from its site, the less likely it is."""
    rng = np.random.default_rng([seed, _SITES])
    _, degrees, plane_cm = read_stops(database)
    by_centrality = np.argsort(np.hypot(*(plane_cm - plane_cm.mean(axis=0)).T), kind="stable")
    sites = rng.choice(by_centrality[: 1 + len(by_centrality) // 4], _SITES)
    work, home = sites[rng.integers(_SITES, size=people)], np.zeros(people, dtype=np.int64)
    for site in sites:
        weight = np.exp(-np.hypot(*(plane_cm - plane_cm[site]).T) / _USUAL_COMMUTE_CM)
        weight[site] = np.finfo(float).tiny
        home[work == site] = rng.choice(len(weight), np.count_nonzero(work == site), p=weight / weight.sum())
    shifts = rng.choice(list(_SHIFTS), people, p=list(_SHIFTS.values())).tolist()
    roles = rng.choice(list(_ROLES), people, p=list(_ROLES.values())).tolist()
    seats = rng.integers(1, 3, size=people, endpoint=True).tolist()

    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(_HEADER)
        for n, points in enumerate(np.hstack([degrees[home], degrees[work]]).tolist()):
            writer.writerow(
                [f"{id_prefix}p{n + 1}", *points, *shifts[n], roles[n], "" if roles[n] == "ride" else seats[n]]
            )
