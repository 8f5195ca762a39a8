"""Says why a run has no riders or no drivers."""

from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.matching.options import RunOptions


def explain_absence(database: Database, kind: str, options: RunOptions) -> str:
    found = database.record(statement("matching.absentees"), {"kind": kind, "as_of": options.as_of})
    if not found["stored"]:
        return f"No {kind}s take part: none are stored. Add some with `uroad {kind}s import FILE`."
    if not found["open"]:
        return f"No {kind}s take part: all {found['stored']:,} are matched, cancelled or erased."
    causes = []
    if past := found["first_past"]:
        causes.append(f"in the past (`--as-of {past.isoformat()}` replays them)")
    if future := found["first_future"]:
        causes.append(
            f"beyond the horizon of {options.horizon_hours} hours (`--as-of {future.isoformat()}` runs ahead to them)"
        )
    if found["unplaced"]:
        causes.append(f"off the current network (see `warning` in uroad.{kind}s)")
    as_of = options.as_of.isoformat(timespec="seconds")
    return f"No {kind}s take part as of {as_of}: every open one is {' or '.join(causes) or 'newer than the run'}."
