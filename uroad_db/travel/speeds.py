"""Imports the speeds of classes of road, and of single roads."""

from collections.abc import Iterator
from decimal import Decimal

from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.importing.conventions import ReadOptions
from uroad_db.importing.pipeline import Source, open_import
from uroad_db.importing.spec import Problem
from uroad_db.travel.columns import SPEEDS, Speed

_LOWEST_KMH, _HIGHEST_KMH = Decimal(1), Decimal(200)


def import_speeds(database: Database, source: Source, options: ReadOptions, *, replace: bool = False) -> Record:
    """Stores every speed or none. Earlier ones stay, unless `replace`. Returns how many classes and roads it gave."""
    with open_import(database, SPEEDS, source, options) as table:
        speeds, problems = table.read_all()
        table.reject([*problems, *_problems(database, speeds, table.row_word)])
        if not speeds and not replace:
            raise UroadError(f"{table.name} holds no speeds. To go back to the built-in ones, add --replace.")
    # Importing our own listing must not turn its built-in speeds into imported ones.
    built_in = {
        row["highway"]: row["speed_kmh"]
        for row in database.records(statement("travel.built_in_speeds"), {"replace": replace})
    }
    speeds = [speed for speed in speeds if speed.imported or built_in.get(speed.highway) != speed.speed_kmh]
    highways, road_ids = [speed.highway for speed in speeds], [speed.road_id for speed in speeds]
    database.execute(
        "SELECT store_speeds(%s::text[], %s::bigint[], %s::numeric[], %s)",
        [highways, road_ids, [speed.speed_kmh for speed in speeds], replace],
    )
    classes = [highway for highway in highways if highway]
    for found in database.records(statement("travel.outranked_classes"), {"highways": classes}):
        database.feedback.notify(
            f"{found['own']:,} of the {found['roads']:,} roads of class {found['highway']} keep a speed of their own, "
            "or one from their speed limit or surface. uroad.road_speeds shows which."
        )
    return {"classes": len(classes), "roads": len(speeds) - len(classes)}


def _problems(database: Database, speeds: list[Speed], row_word: str) -> Iterator[Problem]:
    named = {"highways": [speed.highway for speed in speeds], "road_ids": [speed.road_id for speed in speeds]}
    unknown = database.record(statement("travel.unknown_to_network"), named)
    unknown_names = {*unknown["highways"], *unknown["road_ids"]}
    first_line: dict[str | int | None, int] = {}
    for line, speed_kmh, highway, road_id, _ in speeds:
        column, name = ("highway", highway) if highway else ("road_id", road_id)
        if not _LOWEST_KMH <= speed_kmh <= _HIGHEST_KMH:
            yield Problem(line, "speed", f"{speed_kmh:g}", f"is not from {_LOWEST_KMH} to {_HIGHEST_KMH} km/h")
        elif name in unknown_names and highway:
            yield Problem(line, column, highway, f"is not a class of road; the classes are {unknown['classes']}")
        elif name in unknown_names:
            yield Problem(line, column, str(name), "is not a road of the network; uroad.road_lines has the ids")
        elif first_line.setdefault(name, line) != line:
            yield Problem(line, column, str(name), f"is also on {row_word} {first_line[name]}; give each one speed")
