"""Removes the locations of requests, since they are people's homes."""

from collections.abc import Sequence

from uroad_db.database.session import Database, Record
from uroad_db.errors import UroadError
from uroad_db.feedback import one_line


def erase(database: Database, *, drivers: Sequence[str], riders: Sequence[str], people: Sequence[str]) -> Record:
    """Erases nothing unless every id is known."""
    keys = {
        database.value("SELECT request_key FROM find_request(%s, %s)", [kind, request_id])
        for kind, ids in (("driver", drivers), ("rider", riders))
        for request_id in ids
    }
    for person_id in people:
        theirs = database.value("SELECT array_agg(request_key) FROM request WHERE person_id = %s", [person_id])
        if not theirs:
            raise UroadError(f'No request has the person_id "{one_line(person_id)}". Nothing was erased.')
        keys.update(theirs)
    erased = database.record("SELECT * FROM erase(%s::bigint[])", [sorted(keys)])
    # Frees the old row versions, and renews the samples of coordinates in the planner's statistics.
    database.execute("VACUUM (ANALYZE, SKIP_LOCKED, INDEX_CLEANUP on, TRUNCATE false) request, route")
    return erased
