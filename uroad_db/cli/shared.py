"""Options and printing that the commands have in common."""

import functools
import math
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

from uroad_db.feedback import TerminalFeedback, printable
from uroad_db.reporting.formats import NamedValues, for_people, to_json, write_csv, write_json, write_table

if TYPE_CHECKING:
    from uroad_db.database.session import Database

Command = Callable[..., None]
Decorator = Callable[[Command], Command]
ID = click.IntRange(1, 2**31 - 1)


def _remember(context: click.Context, option: click.Parameter, value: str | None) -> None:
    """Keeps an option's value for `given`, since --dsn and --format may stand before or after the subcommand."""
    if value is not None:
        context.meta[f"uroad.{option.name}"] = value


def given(name: str) -> str | None:
    """Returns the value of --dsn or --format, wherever on the command line it stood."""
    return click.get_current_context().meta.get(f"uroad.{name}")


def choice_of_format(*formats: str, help: str) -> Decorator:
    return click.option("--format", type=click.Choice(formats), expose_value=False, callback=_remember, help=help)


format_option = choice_of_format("table", "json", "csv", help="How to print the result.  [default: table]")
dsn_option = click.option(
    "--dsn",
    metavar="DSN",
    expose_value=False,
    callback=_remember,
    help="The database.  [default: UROAD_DSN, else a private cluster]",
)


def open_database() -> "Database":
    from uroad_db.database.session import Database

    return Database(given("dsn"), feedback=TerminalFeedback())


def with_database(command: Command) -> Command:
    """Gives a command the options --format and --dsn, and the open database as its first argument."""
    return format_option(with_database_only(command))


def with_database_only(command: Command) -> Command:
    """As `with_database`, for a command that has its own choice of formats, or none."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        from uroad_db.database.connections import translated_errors

        with translated_errors(), open_database() as database:
            command(database, **options)

    return dsn_option(run)


class Between(click.FloatRange):
    """A range of floats that refuses NaN and infinity, which click's own can let through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return number if math.isfinite(number) else self.fail("it must be a number", param, ctx)


class Numbers(click.ParamType):  # type: ignore[type-arg]
    """A fixed count of finite numbers with commas between, such as LON,LAT."""

    def __init__(self, name: str) -> None:
        self.name = name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[float, ...]:
        try:
            numbers = tuple(map(float, value.split(",")))
        except ValueError:
            numbers = ()
        if len(numbers) != len(self.name.split(",")) or not all(map(math.isfinite, numbers)):
            self.fail(f"{value!r} is not of the form {self.name}", param, ctx)
        return numbers


def wants_table() -> bool:
    return given("format") in (None, "table")


def say(text: str = "") -> None:
    """Prints a line, with any control characters spelt out."""
    click.echo(printable(text))


def show_rows(rows: Sequence[NamedValues], columns: Sequence[str] | None = None) -> None:
    """Prints rows in the format that was asked for. JSON always has every column."""
    columns = columns or list(rows[0] if rows else ())
    if given("format") == "json":
        write_json(rows, sys.stdout)
    elif wants_table():
        write_table(columns, rows, sys.stdout)
    else:
        write_csv(columns, rows, sys.stdout)


def single_values(record: NamedValues) -> dict[str, Any]:
    """Returns the record without its lists and nested records, which only JSON can show."""
    return {name: value for name, value in record.items() if not isinstance(value, list | dict)}


def show(record: NamedValues, sentence: str | None = None) -> None:
    """Prints one result in the format that was asked for. By default that is `sentence`, or else a line a field."""
    flat = single_values(record)
    if given("format") == "json":
        click.echo(to_json(record))
    elif not wants_table():
        show_rows([flat])
    elif sentence:
        say(sentence)
    else:
        width = max(map(len, flat))
        for name, value in flat.items():
            say(f"{name:<{width}}  {for_people(name, value)}".rstrip())
