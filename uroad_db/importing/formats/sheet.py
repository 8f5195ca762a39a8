"""The model of a sheet that the xlsx, ods and xls readers share: its rows, merged ranges and cell values.

Rows count from 1, and columns from 0.
"""

import pickle
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Generic, NamedTuple, Self, TypeAlias, TypeVar

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel, from_ISO8601

from uroad_db.importing.formats import limits
from uroad_db.importing.formats.cells import Cell

_T = TypeVar("_T")


class StoredRow(NamedTuple):
    number: int
    cells: dict[int, Cell]  # By column, without the empty ones.
    hidden: bool


class MergedRange(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int


SheetItem: TypeAlias = StoredRow | MergedRange


class StoredSheet(NamedTuple):
    title: str
    visible: bool
    # Yields the rows in order. Merged ranges may come before, among or after them.
    read: Callable[[], Iterator[SheetItem]]


class Spool(Generic[_T]):
    """Keeps items on disk, so that they are parsed once and can be read often, in little memory."""

    def __init__(self, items: Iterable[_T], folder: Path) -> None:
        self._count = 0
        with NamedTemporaryFile(dir=folder, delete=False) as file:
            self._path = Path(file.name)
            for item in items:
                file.write(pickle.dumps(item))
                self._count += 1

    def __iter__(self) -> Iterator[_T]:
        with self._path.open("rb") as file:
            for _ in range(self._count):
                yield pickle.load(file)


def collect_cells(values: Iterable[tuple[int, Cell]], name: str, row_number: int) -> dict[int, Cell]:
    """Returns a row's values by column. Refuses the row as soon as it is too wide or has too much text."""
    cells: dict[int, Cell] = {}
    chars = 0
    for column, value in values:
        if value is None:
            continue
        if column >= limits.MAX_COLUMNS:
            raise limits.over_limit(name, row_number, "columns", limits.MAX_COLUMNS)
        if isinstance(value, str) and (chars := chars + len(value)) > limits.MAX_ROW_CHARS:
            raise limits.over_limit(name, row_number, "characters in a row", limits.MAX_ROW_CHARS)
        cells[column] = value
    return cells


def text_chars(cells: dict[int, Cell]) -> int:
    return sum(len(cell) for cell in cells.values() if isinstance(cell, str))


# --- Cell values ---

_MAX_FORMAT_CHARS = 255  # As in Excel.
_PADDED_WITH_ZEROS = re.compile("00+")
_FRACTION = re.compile(r"\.\d+")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?")

# A workbook refers to a built-in format by number alone. openpyxl lacks the East Asian and Thai ones, so similar codes
# stand in for them. Some mean a date in one language and a time in another, but a value under 1 reads as a time anyway.
BUILT_IN_CODES: dict[int, str] = (
    BUILTIN_FORMATS
    | dict.fromkeys((*range(27, 37), *range(50, 59), *range(71, 82)), "yyyy-mm-dd")
    | dict.fromkeys((32, 33, 75, 76, 78, 80), "h:mm:ss")
    | {77: "yyyy-mm-dd h:mm", 79: "[h]:mm:ss"}
)


@dataclass(frozen=True)
class NumberFormat:
    """What a cell's format adds to its stored value: that 7 is the id `007`, or that a number is a date or a time."""

    is_date: bool = False
    is_duration: bool = False
    shows_hours: bool = False
    padded_digits: int = 0

    @classmethod
    @lru_cache(maxsize=1024)
    def of_code(cls, code: str) -> Self:
        """Reads one of Excel's format codes, such as `000` or `yyyy-mm-dd hh:mm`."""
        code = code[:_MAX_FORMAT_CHARS]
        digits = len(code) if _PADDED_WITH_ZEROS.fullmatch(code) else 0
        return cls(is_date_format(code), is_timedelta_format(code), "h" in code.lower(), digits)


GENERAL = NumberFormat()


def parse_stored_number(text: str) -> int | float:
    return float(text) if "." in text or "e" in text or "E" in text else int(text)


def number_cell(number: float, number_format: NumberFormat, *, from_1904: bool = False) -> Cell:
    """Returns a stored number as its format shows it. With `from_1904`, days count from 1904 and not from 1900."""
    if number_format.is_date:
        try:
            value = from_excel(number, MAC_EPOCH if from_1904 else WINDOWS_EPOCH, timedelta=number_format.is_duration)
        except (OverflowError, ValueError):
            return "#VALUE!"
        return _date_if_no_time(value, number_format)
    if number_format.padded_digits and isinstance(number, int) and number >= 0:
        return str(number).zfill(number_format.padded_digits)
    return number


def iso_cell(text: str, number_format: NumberFormat) -> Cell:
    """Returns the date, time or duration in ISO 8601 text, which is how ods and Strict Open XML store them."""
    if duration := _DURATION.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in duration.groups()[1:])
        days += (hours * 3600 + minutes * 60 + seconds) / 86400
        is_duration = number_format.is_duration or not number_format.is_date
        as_time = NumberFormat(is_date=True, is_duration=is_duration, shows_hours=True)
        return number_cell(-days if duration[1] else days, as_time)
    # The text was made from a float, so 07:30 may be written 07:29:59.9999997.
    fraction = _FRACTION.search(text)
    rest = timedelta(milliseconds=round(float(fraction[0]) * 1000) if fraction else 0)
    value = from_ISO8601(_FRACTION.sub("", text))
    if isinstance(value, time):
        return (datetime.combine(date.min, value) + rest).time()
    if isinstance(value, datetime):
        return _date_if_no_time(value + rest, number_format)
    if isinstance(value, date):  # Midnight is stored as a bare date.
        return _date_if_no_time(datetime.combine(value, time.min), number_format)
    raise ValueError(f"{text!r} is not a date")


def _date_if_no_time(value: Cell, number_format: NumberFormat) -> Cell:
    if isinstance(value, datetime) and value.time() == time.min and not number_format.shows_hours:
        return value.date()
    return value
