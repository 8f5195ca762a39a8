"""The top command, to which the other modules add theirs."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from uroad_db.cli import process
from uroad_db.cli.shared import dsn_option, format_option
from uroad_db.errors import UroadError
from uroad_db.feedback import printable


@contextmanager
def _failures_as_messages() -> Iterator[None]:
    """Turns the errors that a user can act on into a message and exit status 1."""
    try:
        try:
            yield
        finally:
            process.flush_streams()
    except BrokenPipeError:
        raise  # The reader, such as `head`, has seen enough. Click exits quietly on this.
    except (UroadError, OSError) as error:
        raise click.ClickException(printable(str(error))) from None
    except UnicodeEncodeError as error:
        raise click.ClickException(f"{error.object[:80]!a} is not valid text in this locale.") from None


class _Root(click.Group):
    """Prepares the process for every subcommand, and reports their failures."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().main(*args, **kwargs)
        except SystemExit as end:
            process.exit_if_solver_lingers(end.code)  # Everything else has been closed and flushed by now.
            raise

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        process.prepare_streams()
        with _failures_as_messages():  # --help and --version print here.
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        process.tune_garbage_collector()
        process.hide_warnings_after_interrupt()
        with _failures_as_messages():
            return super().invoke(ctx)


@click.group(cls=_Root, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@dsn_option
@format_option
@click.version_option(package_name="uroad-db", prog_name="uroad")
def main() -> None:
    """Match carpool riders to drivers, exactly, in PostgreSQL.

    Try `uroad demo`. With your own data: init, network load, drivers import, riders import, match.
    """
