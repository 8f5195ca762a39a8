"""The stored settings. sql/schema/10_settings.sql defines them and their limits."""

from decimal import Decimal

from uroad_db.database.session import Database, Record

Number = Decimal | float | str


def list_settings(database: Database) -> list[Record]:
    """Returns every setting as users see it: a number, or the name of a choice, such as `flat`."""
    return [
        {
            "name": row["name"],
            "value": _shown(row["value"], row["value_text"]),
            "default_value": _shown(row["default_value"], row["default_text"]),
            "description": row["description"],
        }
        for row in database.records("SELECT * FROM uroad.settings ORDER BY setting_key")
    ]


def show_setting(database: Database, name: str) -> Decimal | str:
    """Returns one setting as users see it."""
    name = name.replace("-", "_")
    shown = {row["name"]: row["value"] for row in list_settings(database)}
    return shown[name] if name in shown else get_setting(database, name)  # Which refuses an unknown name.


def get_setting(database: Database, name: str, override: Number | None = None) -> Decimal:
    """Returns the stored value, or `override` if that is allowed. A choice is stored as its position, from 0."""
    name = name.replace("-", "_")
    written = None if override is None else str(override)
    value: Decimal | None = None
    if written is None:  # An analyst may read the view, but not call the function.
        value = database.value("SELECT value FROM uroad.settings WHERE name = %s", [name])
    if value is None:  # The function refuses an unknown name, and a value that is not allowed.
        value = database.value("SELECT checked_setting(%s, %s::text)", [name, written])
    return value


def set_setting(database: Database, name: str, value: Number) -> None:
    database.execute(
        "INSERT INTO setting VALUES (%s, %s) ON CONFLICT (name) DO UPDATE SET value = excluded.value",
        [name.replace("-", "_"), get_setting(database, name, value)],
    )


def _shown(number: Decimal, text: str) -> Decimal | str:
    return text if text[:1].isalpha() else number
