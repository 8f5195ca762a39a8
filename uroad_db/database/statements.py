"""Finds the SQL and the migrations that ship with the package."""

from functools import cache
from pathlib import Path

import aiosql
from aiosql.queries import Queries

_PACKAGE = Path(__file__).resolve().parent.parent


def shipped_folder(name: str) -> Path:
    """Returns a folder such as sql/, which is inside the package in a wheel, and beside it in a checkout."""
    inside = _PACKAGE / name
    return inside if inside.is_dir() else _PACKAGE.parent / name


def statement(name: str) -> str:
    """Returns a named statement's text: `matching.start_run` is `start_run` in sql/queries/matching.sql.

    We take only the text from aiosql, since its own calls cannot ask for binary results or a server-side cursor.
    """
    feature, statement_name = name.split(".")
    text: str = getattr(_statements_of(feature), statement_name).sql
    return text


@cache
def _statements_of(feature: str) -> Queries:
    path = shipped_folder("sql") / "queries" / f"{feature}.sql"
    statements: Queries = aiosql.from_path(path, "psycopg", encoding="utf-8")
    return statements
