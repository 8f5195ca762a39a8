"""Released names stay for good. A line may be added to public_names.txt, and never changed or removed."""

import dataclasses
import inspect
import os
from pathlib import Path

import uroad_db
from tests.support.commands import all_commands
from uroad_db.importing.conventions import ReadOptions

SNAPSHOT = Path(__file__).with_name("public_names.txt")
SQL_NAMES = """
    SELECT format('view %s column %s %s %s', relname, attnum, attname, format_type(atttypid, atttypmod)) AS name
    FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
    WHERE relnamespace = 'uroad'::regnamespace
    UNION ALL
    SELECT format('function %s(%s) %s', proname, pg_get_function_arguments(oid), pg_get_function_result(oid))
    FROM pg_proc WHERE pronamespace = 'uroad'::regnamespace
    UNION ALL
    SELECT 'setting ' || name FROM uroad.settings
"""


def command_names():
    for name, command in all_commands().items():
        yield f"command {name}"
        for parameter in command.params:
            for spelling in parameter.opts + parameter.secondary_opts:
                yield f"command {name} {spelling}"
                yield from (f"command {name} {spelling} {choice}" for choice in getattr(parameter.type, "choices", ()))


def python_names():
    yield from (f"python {name}" for name in uroad_db.__all__)
    for name, method in [("connect", uroad_db.connect), *vars(uroad_db.Client).items()]:
        if not name.startswith("_"):
            yield from (f"python {name}({argument})" for argument in inspect.signature(method).parameters)
    for record in (uroad_db.Run, uroad_db.ImportResult, ReadOptions):
        yield from (f"python {record.__name__}.{field.name}" for field in dataclasses.fields(record))


def test_the_public_names_are_those_of_the_snapshot(sql):
    names = {*(row["name"] for row in sql(SQL_NAMES)), *command_names(), *python_names()}
    pinned = set(SNAPSHOT.read_text().splitlines())
    assert not pinned - names, "These were released, so they must stay."
    if os.environ.get("UROAD_PIN_NEW_NAMES"):
        SNAPSHOT.write_text("".join(f"{name}\n" for name in sorted(names)))
    else:
        assert not names - pinned, "To keep these for good, run this test with UROAD_PIN_NEW_NAMES=1."
