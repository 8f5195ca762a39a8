"""Catches a mistyped person id, which would otherwise pass in silence."""

from uroad_db.database.session import Database
from uroad_db.database.statements import statement


def warn_of_unknown_people(database: Database, person_ids: list[str]) -> None:
    """The intake role may not learn who is known, so it is told nothing."""
    if database.value("SELECT has_table_privilege('uroad.commuters', 'SELECT')"):
        for (unknown,) in database.connection.execute(statement("people.unknown_people"), {"person_ids": person_ids}):
            database.feedback.notify(f"Warning: so far no request or commuter has the person_id {unknown!r}.")
