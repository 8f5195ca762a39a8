"""A generated town in which roads matter: a river with few bridges, a one-way downtown and a motorway.

The town is planned on a plane, in metres from its centre, as districts that each have a street grid of their own.
The streets are then split at their junctions, and the whole plan is bent gently so that they curve.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.spatial import KDTree
from shapely import LineString, Point, Polygon, affinity
from shapely.ops import substring

from uroad_db.network.graph import Junctions, RoadGraph, Roads
from uroad_db.network.prepare import strong_components

_CENTRE_DEGREES = np.array([-119.8, 35.9])  # Farmland in California.
_METRES_PER_DEGREE = np.array([90_280.0, 110_960.0])  # At that latitude.
_HALF_SIZE_M = np.array([10_000.0, 7_000.0])
_BRIDGES_NEAR_X_M = (-6_000, -500, 5_500)
_TOUCHING_M = 3.0  # Points closer than this are one junction.
_SPEED_KMH = {"motorway": 105, "motorway_link": 65, "primary": 65, "secondary": 55, "residential": 40}
_NAME_STEMS = (
    "Acacia Alder Almond Aspen Canyon Cedar Citrus Condor Coyote Cypress Heron Juniper Laurel Lupine Madrone "
    "Manzanita Mesa Mission Oak Olive Orchard Palm Poppy Quail Redwood Sage Sierra Sycamore Walnut Willow"
)


class _Street(NamedTuple):
    line: LineString
    highway: str
    name: str | None
    oneway: bool = False


def generate_city(seed: int = 0) -> RoadGraph:
    """Returns about 1,500 junctions on 20 by 14 km, each reachable from every other. The seed decides the town."""
    rng = np.random.default_rng(seed)
    streets, ends, points = _split_at_junctions(_plan(rng))
    oneway = np.array([street.oneway for street in streets])
    part = strong_components(len(points), ends[:, 0], ends[:, 1], oneway)
    kept = (part[ends] == np.bincount(part).argmax()).all(axis=1)  # The streets of the main network.
    streets = list(itertools.compress(streets, kept))
    used, position = np.unique(ends[kept], return_inverse=True)
    source, target = position.reshape(-1, 2).T

    phases = rng.uniform(0, math.tau, (2, 2))
    lon, lat = _bend_to_degrees(points[used], phases).T
    lines = shapely.segmentize([street.line for street in streets], 80)
    roads = Roads(
        id=np.arange(1, len(streets) + 1),
        source=source,
        target=target,
        oneway=oneway[kept],
        length_m=np.full(len(streets), np.nan),
        maxspeed_kmh=np.array([_SPEED_KMH[street.highway] for street in streets], dtype=np.float64),
        highway=np.array([street.highway for street in streets], dtype=np.object_),
        name=np.array([street.name for street in streets], dtype=np.object_),
        geometry=shapely.transform(lines, lambda xy: _bend_to_degrees(xy, phases)),
    )
    return RoadGraph(Junctions(np.arange(1, len(used) + 1), lon, lat), roads, "A generated city, not a real place")


def _plan(rng: Generator) -> list[_Street]:
    x = np.linspace(-13_000, 13_000, 260)
    river = LineString(np.c_[x, 0.16 * x - 1_900 + 650 * np.sin(x / 1_500) + 250 * np.sin(x / 620 + 1)])
    motorway = LineString(np.c_[x, 3_000 - 0.1 * x - x**2 / 45_000 - (x > 0) * x**3 / 2.2e8])
    water = river.buffer(230)
    county, town = _outline(rng, 1.0, 0.01), _outline(rng, 0.84, 0.055)
    districts = _districts(rng)

    avenues = list(_avenues(rng, districts, county))
    streets = [
        *_cut_at_river(avenues, river, water),
        *(_Street(bank, "secondary", "River Drive") for bank in _lines(water.exterior & county)),
    ]
    streets += _motorway(motorway, streets)
    building_land = town - water - motorway.buffer(170)
    for number, district in enumerate(districts):
        streets += _grid(rng, district, district & building_land, downtown=number == 0)
    return streets


def _outline(rng: Generator, scale: float, roughness: float) -> Polygon:
    """Returns an ellipse with a wavy edge."""
    angle = np.linspace(0, math.tau, 180, endpoint=False)
    radius = scale + roughness * sum(np.sin(lobes * angle + rng.uniform(0, math.tau)) for lobes in (3, 5, 8))
    return Polygon(np.c_[radius * np.cos(angle), radius * np.sin(angle)] * _HALF_SIZE_M)


def _districts(rng: Generator) -> list[Polygon]:
    """Returns the Voronoi cells of points on a sunflower spiral, which spreads them evenly. The first is downtown."""
    rank = np.arange(2, 30)
    angle = rank * math.pi * (3 - math.sqrt(5)) + rng.uniform(0, math.tau)
    spiral = (0.19 * np.sqrt(rank))[:, None] * np.c_[np.cos(angle), np.sin(angle)] * _HALF_SIZE_M
    centres = shapely.multipoints([(0, 0), *(spiral + rng.uniform(-450, 450, spiral.shape))])
    cells = shapely.get_parts(shapely.voronoi_polygons(centres))
    return sorted(cells, key=Point(0, 0).distance)


def _avenues(rng: Generator, districts: list[Polygon], county: Polygon) -> Iterator[_Street]:
    """Yields the borders of the districts. Those around downtown, and those that lead out from it, are primary."""
    for inner, outer in itertools.combinations(districts, 2):
        for line in _lines(inner & outer & county):
            near_m, far_m = sorted(math.hypot(*line.coords[end]) for end in (0, -1))
            if inner is districts[0] or far_m - near_m > 0.7 * line.length:
                yield _Street(line, "primary", _name(rng, "Boulevard"))
            else:
                yield _Street(line, "secondary", _name(rng, "Avenue"))


def _cut_at_river(avenues: list[_Street], river: LineString, water: Polygon) -> Iterator[_Street]:
    """Yields the avenues. A few become bridges, and the others end at the water."""
    crossing = [a for a in avenues if a.line.crosses(river) and not a.line.boundary.intersects(water)]
    bridges = [min(crossing, key=lambda a: abs((a.line & river).centroid.x - x)) for x in _BRIDGES_NEAR_X_M]
    for avenue in avenues:
        if avenue in bridges:
            yield avenue._replace(highway="primary", name=f"{str(avenue.name).split()[0]} Bridge Road")
        else:
            yield from (avenue._replace(line=line) for line in _lines(avenue.line - water))


def _motorway(centre_line: LineString, avenues: list[_Street]) -> Iterator[_Street]:
    """Yields two carriageways, with ramps off and on at some of the avenues that they pass over."""
    passes = shapely.get_parts(shapely.intersection([avenue.line for avenue in avenues], centre_line))
    network = shapely.multilinestrings([avenue.line for avenue in avenues])
    sides = [(line.offset_curve(-35), line.offset_curve(-130)) for line in (centre_line, centre_line.reverse())]
    for carriageway, _ in sides:
        yield _Street(carriageway, "motorway", "Valley Freeway", oneway=True)
    last_m = -math.inf
    for spot in sorted(passes[~shapely.is_empty(passes)], key=centre_line.project):
        if centre_line.project(spot) - last_m < 1_800:
            continue
        last_m = centre_line.project(spot)
        for carriageway, verge in sides:
            foot = min(shapely.get_parts(verge & network), key=spot.distance)
            leave, enter = (carriageway.interpolate(carriageway.project(foot) + m) for m in (-420, 420))
            yield _Street(LineString([leave, foot]), "motorway_link", None, oneway=True)
            yield _Street(LineString([foot, enter]), "motorway_link", None, oneway=True)


def _grid(rng: Generator, district: Polygon, land: Polygon, *, downtown: bool) -> Iterator[_Street]:
    """Yields a district's streets. Further from downtown, blocks are larger and more streets are dead ends."""
    if land.is_empty:
        return
    centre = land.centroid
    remoteness = math.hypot(*(np.array(centre.coords[0]) / _HALF_SIZE_M))
    block_m = 240 if downtown else 270 + 250 * remoteness
    # The grid is parallel to the district's longest side.
    side = max(np.diff(district.exterior.coords, axis=0), key=lambda step: math.hypot(*step))
    bearing = math.degrees(math.atan2(side[1], side[0]))
    for turn, spacing, kind in ((0, 0.85, "Street"), (90, 1.3, "Lane")):
        spacing_m = block_m if downtown else block_m * spacing
        for row in range(-12, 13):
            y = centre.y + spacing_m * (row + (0 if downtown else rng.uniform(-0.15, 0.15)))
            west, east = (centre.x - 5_000, y), (centre.x + 5_000, y)
            line = LineString([west, east] if row % 2 else [east, west])  # One-way streets alternate.
            name = _name(rng, "Street" if downtown else kind)
            for part in _lines(affinity.rotate(line, bearing + turn, origin=centre) & land):
                if not downtown and rng.random() < 0.2 + 0.5 * remoteness:
                    part = substring(part, 0, rng.uniform(0.45, 0.85), normalized=True)
                if part.length > 150 and part.centroid.distance(district.exterior) > 70:
                    yield _Street(part, "residential", name, oneway=downtown)


def _name(rng: Generator, kind: str) -> str:
    return f"{rng.choice(_NAME_STEMS.split())} {kind}"


def _lines(geometry: shapely.Geometry) -> list[LineString]:
    return [part for part in shapely.get_parts(geometry) if isinstance(part, LineString) and part.length > 0]


def _split_at_junctions(streets: list[_Street]) -> tuple[list[_Street], NDArray[np.int64], NDArray[np.float64]]:
    """Returns the pieces of street between junctions, the two junctions of each, and where the junctions lie."""
    lines = np.array([street.line for street in streets])
    level = lines[[not street.highway.startswith("motorway") for street in streets]]  # The motorway passes over.
    one, other = shapely.STRtree(level).query(level, predicate="crosses")
    points = shapely.get_coordinates([*shapely.boundary(lines), *shapely.intersection(level[one], level[other])])
    points = np.delete(points, KDTree(points).query_pairs(_TOUCHING_M, output_type="ndarray")[:, 1], axis=0)

    junctions = shapely.STRtree(shapely.points(points))
    pieces, ends = [], []
    for street in streets:
        touched = junctions.query(street.line, predicate="dwithin", distance=_TOUCHING_M)
        in_order = sorted(zip(street.line.project(junctions.geometries[touched]), touched, strict=True))
        for (start_m, start), (end_m, end) in itertools.pairwise(in_order):
            bends = substring(street.line, start_m, end_m).coords[1:-1]
            pieces.append(street._replace(line=LineString([points[start], *bends, points[end]])))
            ends.append((start, end))
    return pieces, np.array(ends), points


def _bend_to_degrees(xy: NDArray[np.float64], phases: NDArray[np.float64]) -> NDArray[np.float64]:
    """Returns the degrees of points of the plan, after shifting them in gentle waves.

    The waves are too weak to make streets cross, and die down at the centre so that downtown stays square.
    """
    across = xy[:, ::-1] + 0.4 * xy
    waves = 260 * np.sin(across / 1_250 + phases[0]) + 70 * np.sin(across / 380 + phases[1])
    strength = 1 - np.exp(-((xy / 3_200) ** 2).sum(axis=1, keepdims=True))
    degrees: NDArray[np.float64] = _CENTRE_DEGREES + (xy + strength * waves) / _METRES_PER_DEGREE
    return degrees.round(6)
