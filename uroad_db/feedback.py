"""Notices and progress bars, and helpers for wording messages."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    from tqdm import tqdm

Notify = Callable[[str], None]  # Tells the user what a reader assumed or left out.
Advance = Callable[[int], None]  # Reports that so many more units of work are done.

QUIET_S = 2.0  # Work that ends sooner shows no progress.
_BAR = "{desc}: {percentage:.0f}% |{bar}| {n:,} of {total:,} {unit}"
_TIME_LEFT = ", {remaining} left"
_COUNT = "{desc}: {n:,} {unit}"


class Feedback:
    """How work talks to its user. This kind serves the Python API: it logs notices, and drops the rest."""

    def notify(self, message: str) -> None:
        """Tells the user something that they should know, while the work goes on."""
        logging.getLogger("uroad_db").warning(message)

    def step(self, message: str) -> None:
        """Announces slow work whose progress cannot be counted."""

    @contextmanager
    def progress(self, label: str, total: int | None, unit: str) -> Iterator[Advance]:
        """Shows the progress of a block, which calls the yielded function as it works. `total` may be unknown."""
        yield lambda done: None


class TerminalFeedback(Feedback):
    """Writes to standard error. Progress is one redrawn bar on a terminal, and a new line now and then in a log."""

    def __init__(self) -> None:
        self._stream = _StandardError()
        self._bar: tqdm[NoReturn] | None = None

    def notify(self, message: str) -> None:
        if self._bar is not None:
            self._bar.clear()  # The bar is drawn again when it next advances.
        self._stream.send(f"{printable(message)}\n")

    def step(self, message: str) -> None:
        self.notify(message)

    @contextmanager
    def progress(self, label: str, total: int | None, unit: str) -> Iterator[Advance]:
        quiet_until = time.monotonic() + QUIET_S
        count, bar = 0, None

        def advance(done: int) -> None:
            nonlocal count, bar
            count += done
            if bar is not None:
                if total and done:  # The bar knows its pace only once it has seen some work done.
                    bar.bar_format = self._layout(total) + _TIME_LEFT
                bar.update(done)
            elif time.monotonic() >= quiet_until and count != total:
                bar = self._bar = self._start_bar(label, count, total, unit)

        try:
            yield advance
        finally:
            if bar is not None:
                bar.close()
                self._bar = None

    def _layout(self, total: int | None) -> str:
        if not total:
            return _COUNT
        return _BAR if self._stream.is_terminal else _BAR.replace(" |{bar}|", ",")

    def _start_bar(self, label: str, count: int, total: int | None, unit: str) -> "tqdm[NoReturn]":
        from tqdm import tqdm  # Slow to import, and quick work never gets here.

        is_terminal = self._stream.is_terminal
        return tqdm(
            desc=one_line(label),
            initial=count,
            total=total,
            unit=unit,
            bar_format=self._layout(total),
            file=self._stream,
            leave=False,
            dynamic_ncols=is_terminal,
            miniters=1,
            mininterval=0.2 if is_terminal else 5,
        )


class _StandardError:
    """Standard error, as a file for tqdm. Failed writes are ignored, so that work goes on if the reader has left."""

    def __init__(self) -> None:
        self.is_terminal = sys.stderr.isatty()
        self.encoding = sys.stderr.encoding

    def send(self, text: str) -> None:
        with suppress(OSError):
            print(text, end="", file=sys.stderr, flush=True)

    def write(self, drawing: str) -> None:
        if self.is_terminal:
            self.send(drawing)
        elif drawing.strip():
            self.send(f"{drawing.strip()}\n")

    def flush(self) -> None:
        """Does nothing, since every write is flushed."""

    def fileno(self) -> int:
        return sys.stderr.fileno()


def duration(seconds: float) -> str:
    """Returns a rough duration, such as "40 s", "12 min" or "2.5 h"."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def counted(count: int, noun: str) -> str:
    """Returns a count with its noun, such as "1 match" or "1,200 matches"."""
    plural = noun + ("es" if noun.endswith(("ch", "ss")) else "s")
    return f"{count:,} {noun if count == 1 else plural}"


def printable(text: str) -> str:
    """Escapes control characters other than line breaks, so that users' text cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in text)


def one_line(text: object) -> str:
    """Escapes line breaks too, so that users' text, such as an id, cannot forge a line of a message."""
    return printable(str(text)).replace("\n", "\\n")


def with_remainder(first_lines: list[str], total: int) -> str:
    """Returns the first lines of a list of `total`, escaped, with "and 12 more" for the rest."""
    rest = [f"  and {total - len(first_lines):,} more"] if total > len(first_lines) else []
    return "\n".join([*map(one_line, first_lines), *rest])
