"""The file and the options of every command that reads a table."""

import sys
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import BinaryIO, Literal, TypeAlias

import click

from uroad_db.cli.shared import Command, Decorator, show
from uroad_db.errors import UroadError
from uroad_db.outcomes import ImportResult

Topic: TypeAlias = Literal["dates", "clocks", "prices"]


def _pairs(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    """Parses the repeated OURS=THEIRS of an option. Only `--set` may leave the right side empty."""
    pairs = {ours.strip(): theirs for ours, sign, theirs in (pair.partition("=") for pair in given) if sign}
    if len(pairs) < len(given) or (option.name == "columns" and not all(pairs.values())):
        raise click.BadParameter(f"give each of our columns once, as {option.metavar}")
    return pairs


def _choice(flag: str, *choices: str, help: str) -> Decorator:
    return click.option(flag, type=click.Choice(choices), help=help)


def _all_of(*options: Decorator) -> Decorator:
    """Joins options into one decorator. The help lists them in this order."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


_FOR_EVERY_TABLE = (
    click.argument("file"),
    click.option(
        "--column", "columns", metavar="OURS=THEIRS", multiple=True, callback=_pairs, help="Which header is ours."
    ),
    click.option("--set", metavar="OURS=VALUE", multiple=True, callback=_pairs, help="Give a column one value."),
    click.option("--encoding", metavar="NAME", help="The encoding of the text, such as cp1250."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
)
importing_options = _all_of(
    click.option("--check", is_flag=True, help="Report what would happen, and store nothing."),
    click.option("--skip-bad", is_flag=True, help="Store the good rows, and write the bad ones to a file."),
    click.option(
        "--rejects", type=Path, metavar="FILE", help="That file; implies --skip-bad.  [default: NAME.rejected.csv]"
    ),
)
_BY_TOPIC: dict[Topic, tuple[Decorator, ...]] = {
    "dates": (
        click.option(
            "--date",
            type=click.DateTime(["%Y-%m-%d"]),
            metavar="YYYY-MM-DD",
            help="The day of bare times such as 7:30.",
        ),
        _choice("--date-order", "mdy", "dmy", help="How to read 03/04/2027."),
        click.option("--timezone", metavar="NAME", help="The zone of times that name none.  [default: the network's]"),
        _choice("--clock-change", "earlier", "later", help="How to read a local time that is skipped or repeated."),
    ),
    "clocks": (_choice("--time-unit", "seconds", "minutes", "hours", "hhmm", help="What a time such as 1020 counts."),),
    "prices": (_choice("--decimal", "point", "comma", help="The decimal mark of prices such as 1,250."),),
}


def reading_options(*topics: Topic) -> Decorator:
    """Adds the argument `file`, and options that are named as the fields of ReadOptions.

    `topics` are what the table holds, so that a command has no option that could not apply.
    """
    return _all_of(*_FOR_EVERY_TABLE, *(option for topic in topics for option in _BY_TOPIC[topic]))


def source_of(file: str) -> str | BinaryIO:
    if file != "-":
        return file
    if sys.__stdin__ is None:  # If it was closed, cli/process.py has pointed `sys.stdin` at the null device.
        raise UroadError("Standard input is closed, so there is nothing to read. Pipe a table in, or name a file.")
    return sys.stdin.buffer


def show_import(heading: str, done: ImportResult, check: bool) -> None:
    counts = ", ".join(f"{number:,} {outcome}" for outcome, number in asdict(done).items() if number) or "none"
    show(asdict(done), f"{'Nothing was stored. An import would give' if check else heading}: {counts}.")


def rejects_path(file: str, stem_for_input: str, skip_bad: bool, given: Path | None) -> Path | None:
    """Returns the file for rejected rows, if they are to be skipped. By default it is a new one in the working folder.

    The input's own folder may be read-only, and the user may be half way through fixing an earlier file of rejects.
    """
    if given or not skip_bad:
        return given
    stem = stem_for_input if file == "-" else Path(file).name.partition(".")[0]
    paths = (Path(f"{stem}.rejected{f'-{number}' if number > 1 else ''}.csv") for number in count(1))
    return next(path for path in paths if not path.exists())
