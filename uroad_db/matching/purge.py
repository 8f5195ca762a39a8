"""Deletes the bulky part of old runs, above all their candidates."""

from uroad_db.database.session import Database, Record
from uroad_db.database.settings import Number, get_setting
from uroad_db.database.statements import statement


def purge(database: Database, older_than_days: Number | None = None) -> Record:
    """Purges the runs older than so many days (by default, `retention_days`), each in a transaction of its own."""
    old_runs = database.value(
        statement("matching.runs_to_purge"), {"days": get_setting(database, "retention_days", older_than_days)}
    )
    candidates = 0
    with database.feedback.progress("Purging", len(old_runs), "runs") as advance:
        for run_id in old_runs:
            candidates += database.value("SELECT purge_run(%s)", [run_id])
            advance(1)
    if old_runs:
        database.execute("SELECT forget_unused_metrics()")
    return {"runs": len(old_runs), "candidates": candidates}
