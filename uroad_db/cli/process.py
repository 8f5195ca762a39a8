"""Keeps standard streams that are closed, full or no longer read from ending in a traceback."""

import io
import os
import sys
from contextlib import suppress
from typing import TextIO


def prepare_streams() -> None:
    """A closed stream gets the null device, or the next file or connection that we open would take its number."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            _point_at_null(number)
            setattr(sys, name, os.fdopen(number, "w" if number else "r", errors="backslashreplace", closefd=False))
    if isinstance(sys.stdout, io.TextIOWrapper):  # Piped results are UTF-8 whatever the locale.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")


def flush_streams() -> None:
    """Results that cannot be written fail now, where that can be reported. Lost notices are no failure."""
    with suppress(OSError):
        _flush(sys.stderr)
    _flush(sys.stdout)


def _flush(stream: TextIO) -> None:
    try:
        stream.flush()
    except OSError:
        _point_at_null(stream.fileno())  # Or the interpreter would fail at it again as it exits.
        raise


def _point_at_null(number: int) -> None:
    null = os.open(os.devnull, os.O_RDWR)
    if null != number:
        os.dup2(null, number)
        os.close(null)
    os.set_inheritable(number, True)
