"""Removes the locations of requests, since they are people's homes. sql/schema/66_erasure.sql does the work."""

from collections.abc import Sequence

from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import one_line


def erase(database: Database, *, drivers: Sequence[str], riders: Sequence[str], people: Sequence[str]) -> Record:
    """Erases these requests, and all of these people's, who also leave the staff list. An unknown id is refused."""
    keys = {
        database.value("SELECT request_key FROM find_request(%s, %s)", [kind, request_id])
        for kind, ids in (("driver", drivers), ("rider", riders))
        for request_id in ids
    }
    with database.connection.transaction():
        database.execute("SELECT lock_locations()")  # From here on, no more of their requests are being planned.
        # Every change to the staff list takes this lock first, or two of them could deadlock.
        database.execute("SELECT lock_imports()")
        unlist = "DELETE FROM commuter WHERE person_id = ANY (%s) RETURNING person_id"
        listed = {person_id for (person_id,) in database.connection.execute(unlist, [list(people)])}
        for person_id in people:
            theirs = database.value("SELECT array_agg(request_key) FROM request WHERE person_id = %s", [person_id])
            if not theirs and person_id not in listed:
                raise UroadError(
                    f'No request or commuter has the person_id "{one_line(person_id)}". Nothing was erased.'
                )
            keys.update(theirs or ())
        erased = database.record("SELECT * FROM erase(%s::bigint[])", [sorted(keys)])
    for (person_id,) in database.connection.execute(statement("requests.still_listed"), {"request_keys": sorted(keys)}):
        database.feedback.notify(f"{person_id!r} is still on the list of commuters. --person erases their home there.")
    database.execute(statement("requests.vacuum_erased"))
    return erased | {"commuters": len(listed)}
