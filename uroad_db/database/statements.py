"""Finds the SQL and the migrations that ship with the package."""

from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent


def shipped_folder(name: str) -> Path:
    """A wheel has sql/ and migrations/ inside the package; a checkout has them beside it."""
    inside = _PACKAGE / name
    return inside if inside.is_dir() else _PACKAGE.parent / name


@cache
def statement(name: str) -> str:
    """The text of sql/queries/NAME.sql, where NAME is such as `search/screen`."""
    return (shipped_folder("sql") / "queries" / f"{name}.sql").read_text(encoding="utf-8")
