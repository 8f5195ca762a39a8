"""CSV and TSV."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import cast

from uroad_db.errors import UroadError
from uroad_db.importing.formats import limits
from uroad_db.importing.formats.cells import Row
from uroad_db.importing.formats.text import TextFile

_DELIMITERS = ",;\t|"
_EXCEL_HINT = re.compile(r'"?sep=([^"\r\n])"?[,;\t]*\s*', re.IGNORECASE)
_LIKE_A_NAME = re.compile(rf"[^\w{_DELIMITERS}]{{0,3}}[^\W\d][^{_DELIMITERS}]{{0,80}}")


class DelimitedText:
    def __init__(self, text: TextFile, head: list[str]) -> None:
        # The csv module has only this process-wide setting, so never lower it.
        csv.field_size_limit(max(csv.field_size_limit(), 2 * limits.MAX_ROW_CHARS))
        self._text = text
        hint = _EXCEL_HINT.fullmatch(head[0]) if head else None
        self._hint_line = hint[0] if hint else None
        self._delimiter = hint[1] if hint else max(_DELIMITERS, key=lambda mark: _fit(head, mark))

    def rows(self) -> Iterator[Row]:
        row_lines: list[str] = []
        row_chars = 0
        start = 1

        def feed() -> Iterator[str]:
            nonlocal row_chars
            for line in self._text.lines():
                row_chars += len(line)
                if row_chars > limits.MAX_ROW_CHARS:
                    raise limits.over_limit(
                        self._text.name,
                        start,
                        "characters in a row (is a quote left open?)",
                        limits.MAX_ROW_CHARS,
                    )
                row_lines.append(line)
                yield line

        for cells in csv.reader(feed(), delimiter=self._delimiter, skipinitialspace=True):
            if len(row_lines) > 1:
                self._check_quotes(row_lines, start)
            if row_chars > limits.MAX_FIELD_CHARS and max(map(len, cells)) > limits.MAX_FIELD_CHARS:
                raise limits.over_limit(self._text.name, start, "characters in a field", limits.MAX_FIELD_CHARS)
            if row_lines[0] != self._hint_line:
                yield cast("Row", (start, cells))
            start += len(row_lines)
            row_lines.clear()
            row_chars = 0

    def _check_quotes(self, row_lines: list[str], start: int) -> None:
        """Loose quoting is harmless within a line. Across lines it would swallow rows unseen."""
        try:
            list(csv.reader(row_lines, delimiter=self._delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            raise UroadError(
                f'{self._text.name}, line {start}: a quote (") is not closed at the end of its cell.'
            ) from None


def _fit(head: list[str], delimiter: str) -> int:
    """How well a delimiter explains the lines: it makes a row of many names, and many rows as wide.

    Counting delimiters would be misled by decimal commas, geometries and titles.
    """
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(csv.reader(head, delimiter=delimiter, skipinitialspace=True))
    widths = Counter(map(len, rows))
    names = ((row, sum(bool(_LIKE_A_NAME.fullmatch(cell)) for cell in row[:100])) for row in rows if len(row) > 1)
    return max((count * widths[len(row)] for row, count in names), default=0)
