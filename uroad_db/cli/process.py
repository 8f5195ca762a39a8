"""Keeps standard streams that are closed, full or no longer read from ending in a traceback."""

import atexit
import gc
import io
import logging
import os
import sys
from contextlib import suppress
from typing import TextIO

from uroad_db.errors import interrupt_behind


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


def set_up_process() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Nothing here needs more, and they spin as they start.
    gc.set_threshold(50_000)  # Imports make many lasting objects, which the default would search again and again.
    atexit.register(gc.freeze)  # Or the interpreter searches SciPy's modules for garbage on its way out.
    sys.setswitchinterval(0.0003)  # A thread that feeds the server must not wait long for one that computes.
    if logging.lastResort:  # It prints the warnings of libraries.
        logging.lastResort.addFilter(_is_not_about_an_interrupt)


def _is_not_about_an_interrupt(record: logging.LogRecord) -> bool:
    """A second Ctrl-C cuts short the drivers' cleaning up, and they warn of it. The server does the rest."""
    return interrupt_behind(sys.exception()) is None
