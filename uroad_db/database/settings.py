"""The stored settings. sql/schema/10_settings.sql defines them and their limits."""

from decimal import Decimal

from uroad_db.database.session import Database, Record

Number = Decimal | float | str


def list_settings(database: Database) -> list[Record]:
    """A number as a number, and a choice as its text."""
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
    shown = {row["name"]: row["value"] for row in list_settings(database)}
    return shown[name] if (name := name.replace("-", "_")) in shown else get_setting(database, name)


def get_setting(database: Database, name: str, override: Number | None = None) -> Decimal:
    """The stored value, or `override` once it is checked."""
    name = name.replace("-", "_")
    value: Decimal | None = None
    if override is None:  # From the view, which an analyst may read.
        value = database.value("SELECT value FROM uroad.settings WHERE name = %s", [name])
    if value is None:
        value = database.value(
            "SELECT checked_setting(%s, %s::text)", [name, None if override is None else str(override)]
        )
    return value


def set_setting(database: Database, name: str, value: Number) -> None:
    database.execute(
        "INSERT INTO setting VALUES (%s, %s) ON CONFLICT (name) DO UPDATE SET value = excluded.value",
        [name.replace("-", "_"), get_setting(database, name, value)],
    )


def _shown(number: Decimal, text: str) -> Decimal | str:
    return text if text[:1].isalpha() else number
