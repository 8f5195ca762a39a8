"""What the `uroad` command does to its own process: standard streams, Ctrl-C, and the garbage collector.

The Python API does none of this, since its process belongs to the user's program.
"""

import atexit
import gc
import io
import logging
import os
import sys
import threading
from contextlib import suppress
from typing import TextIO

from uroad_db.errors import interrupt_behind


def tune_garbage_collector() -> None:
    """Keeps the collector from scanning the many long-lived objects of our libraries, for speed alone."""
    gc.set_threshold(50_000)  # By default it would scan them again and again as they are imported.
    atexit.register(gc.freeze)  # It would scan them once more at exit, but it skips frozen objects.


def hide_warnings_after_interrupt() -> None:
    """Drops what libraries log while Ctrl-C is being handled.

    A second Ctrl-C cuts short psycopg's and SQLAlchemy's cleaning up, and they warn of it. That is harmless, because
    the server rolls back by itself.
    """
    if logging.lastResort:  # The handler that prints warnings when no other is set up.
        logging.lastResort.addFilter(_is_outside_interrupt)


def _is_outside_interrupt(record: logging.LogRecord) -> bool:
    return interrupt_behind(sys.exception()) is None


def exit_if_solver_lingers(status: str | int | None) -> None:
    """Ends the process at once if an interrupted HiGHS thread is still running, since Python would wait for it."""
    if any(thread.name.startswith("highs") for thread in threading.enumerate()):
        os._exit(int(status or 0))


def prepare_streams() -> None:
    """Points closed standard streams at the null device, and makes piped output UTF-8 whatever the locale.

    If a stream stayed closed, the next file or connection that we open would take its descriptor.
    """
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            _point_at_null(descriptor)
            mode = "r" if name == "stdin" else "w"
            setattr(sys, name, os.fdopen(descriptor, mode, errors="backslashreplace", closefd=False))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")


def flush_streams() -> None:
    """Flushes the output while a failure, such as a full disk, can still be reported. Lost notices are ignored."""
    with suppress(OSError):
        _flush(sys.stderr)
    _flush(sys.stdout)


def _flush(stream: TextIO) -> None:
    try:
        stream.flush()
    except OSError:
        _point_at_null(stream.fileno())  # Or Python would try again as it exits, and print a traceback.
        raise


def _point_at_null(descriptor: int) -> None:
    null = os.open(os.devnull, os.O_RDWR)
    if null != descriptor:
        os.dup2(null, descriptor)
        os.close(null)
    os.set_inheritable(descriptor, True)
