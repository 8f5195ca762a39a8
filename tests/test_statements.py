"""The named statements of sql/queries/ and the code that sends them agree."""

import re
from pathlib import Path

import aiosql

ROOT = Path(__file__).parents[1]
FILES = sorted((ROOT / "sql" / "queries").iterdir())


def test_the_code_names_just_the_statements_that_there_are():
    features = "|".join(path.stem for path in FILES)
    code = "".join(
        path.read_text() for path in [*(ROOT / "uroad_db").rglob("*.py"), ROOT / "scripts" / "sql-reference"]
    )
    named = set(re.findall(rf'(?<!ForeignKey\()"((?:{features})\.\w+)"', code))
    defined = {f"{path.stem}.{name}" for path in FILES for name in re.findall(r"-- name: (\w+)", path.read_text())}
    assert named == defined


def test_loading_the_statements_warns_of_nothing(caplog):
    """Users would see aiosql's warning. A statement that returns no rows needs a `!` after its name."""
    assert all(aiosql.from_path(path, "psycopg").available_queries for path in FILES)
    assert not caplog.messages
