"""JSON Lines: an object on each line. The header is every key that any object has.

The lines may lie between the brackets of an array, which is how `--format json` prints a list.
"""

import json
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from uroad_db.errors import UroadError
from uroad_db.importing.formats import limits
from uroad_db.importing.formats.cells import Cell, Row, UnreadableLine
from uroad_db.importing.formats.text import TextFile


class JsonLines:
    def __init__(self, text: TextFile, *, is_array: bool = False) -> None:
        self._text = text
        self._is_array = is_array

    def rows(self) -> Iterator[Row]:
        yield 1, list(self._keys)
        for number, line in enumerate(self._lines(), start=1):
            record = _parse(line)
            if record is None:
                yield number, [UnreadableLine(line.strip())]
            else:
                yield number, list(map(record.get, self._keys))

    def _lines(self) -> Iterator[str]:
        return self._lines_of_array() if self._is_array else self._text.lines()

    def _lines_of_array(self) -> Iterator[str]:
        last = ""
        for line in map(str.strip, self._text.lines()):
            last = line or last
            yield "" if line in ("[", "]") else line.removesuffix(",")
        if last != "]":
            raise UroadError(
                f"{self._text.name} is cut short: its JSON array does not end with ] on a line of its own."
            )

    @cached_property
    def _keys(self) -> tuple[str, ...]:
        keys: dict[str, object] = {}
        empty_lines = key_chars = 0
        size_bytes = self._text.path.stat().st_size
        for number, line in enumerate(self._lines(), start=1):
            record = _parse(line)
            if record:
                key_chars += sum(len(key) for key in record if key not in keys)
                keys |= dict.fromkeys(record)
            elif (empty_lines := empty_lines + 1) > limits.MAX_EMPTY_ROWS:
                raise limits.over_limit(self._text.name, number, "empty rows", limits.MAX_EMPTY_ROWS)
            if len(keys) > limits.MAX_COLUMNS:
                raise limits.over_limit(self._text.name, number, "columns", limits.MAX_COLUMNS)
            if key_chars > limits.MAX_ROW_CHARS:
                raise limits.over_limit(self._text.name, number, "characters in all keys", limits.MAX_ROW_CHARS)
            limits.check_cells(self._text.name, number, number * len(keys), size_bytes)
        return tuple(keys)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        raise ValueError("a key is repeated")
    return record


_DECODER = json.JSONDecoder(object_pairs_hook=_without_repeats)


def _parse(line: str) -> dict[str, Cell] | None:
    if not line.lstrip().startswith("{"):
        return None
    try:
        return {key: _cell(value) for key, value in _DECODER.decode(line.strip()).items()}
    except (ValueError, RecursionError):
        return None


def _cell(value: Cell | list[Any] | dict[str, Any]) -> Cell:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, (list, dict)) else value
