"""Notices and progress. A program gets log records; the command line gets text on standard error."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    from tqdm import tqdm

Advance = Callable[[int], None]

QUIET_S = 2.0
_BAR = "{desc}: {percentage:.0f}% |{bar}| {n:,} of {total:,} {unit}"
_TIME_LEFT = ", {remaining} left"
_COUNT = "{desc}: {n:,} {unit}"


class Feedback:
    def notify(self, message: str) -> None:
        """Something that the user should know, though the work goes on."""
        logging.getLogger("uroad_db").warning(message)

    def step(self, message: str) -> None:
        """What is starting now, for slow work that cannot be counted."""

    @contextmanager
    def progress(self, label: str, total: int | None, unit: str) -> Iterator[Advance]:
        yield lambda done: None


class TerminalFeedback(Feedback):
    """Quick work stays silent. A terminal gets one bar redrawn, and a log a new line now and then."""

    def __init__(self) -> None:
        self._stream = _StandardError()
        self._bar: tqdm[NoReturn] | None = None

    def notify(self, message: str) -> None:
        if self._bar is not None:
            self._bar.clear()  # It comes back at its next step.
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
        return _BAR if self._stream.redraws else _BAR.replace(" |{bar}|", ",")

    def _start_bar(self, label: str, count: int, total: int | None, unit: str) -> "tqdm[NoReturn]":
        from tqdm import tqdm  # Slow to import, and quick work never gets here.

        redraws = self._stream.redraws
        return tqdm(
            desc=one_line(label),
            initial=count,
            total=total,
            unit=unit,
            bar_format=self._layout(total),
            file=self._stream,
            leave=False,
            dynamic_ncols=redraws,
            miniters=1,
            mininterval=0.2 if redraws else 5,
        )


class _StandardError:
    """Where tqdm draws. If nobody reads it any longer, the work still goes on."""

    def __init__(self) -> None:
        self.redraws = sys.stderr.isatty()
        self.encoding = sys.stderr.encoding

    def send(self, text: str) -> None:
        with suppress(OSError):
            print(text, end="", file=sys.stderr, flush=True)

    def write(self, drawing: str) -> None:
        if self.redraws:
            self.send(drawing)
        elif drawing.strip():
            self.send(f"{drawing.strip()}\n")

    def flush(self) -> None:
        """Each write has done so."""

    def fileno(self) -> int:
        return sys.stderr.fileno()


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}{'es' if noun.endswith(('ch', 'ss')) else 's'}"


def printable(text: str) -> str:
    """Users' text must not steer the terminal, so control characters are spelt out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in text)


def one_line(text: object) -> str:
    """Users' text, such as an id, for use inside a message: a line break in it must not pass for one of ours."""
    return printable(str(text)).replace("\n", "\\n")


def with_remainder(first_lines: list[str], total: int) -> str:
    """The start of a long list, whose lines may hold users' text."""
    rest = [f"  and {total - len(first_lines):,} more"] if total > len(first_lines) else []
    return "\n".join([*map(one_line, first_lines), *rest])
