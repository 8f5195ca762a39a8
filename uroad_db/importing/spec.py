"""How a kind of table is declared (`TableSpec`, `Column`), and how its rows are read from that (`RowParser`)."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from enum import IntEnum
from functools import cached_property, lru_cache, partial
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from uroad_db.importing.conventions import Conventions, ValueType
from uroad_db.importing.formats.cells import Cell, cell_text, is_blank, normalise_header
from uroad_db.importing.timestamps import TimeReader
from uroad_db.importing.values import ColumnError, means_no_value, shown
from uroad_db.importing.zones import HeaderZone, zone_in_header

RowT = TypeVar("RowT")
# Returns a cell's value, or raises a ValueError such as "is not a number". The parser gives the rest of the row.
Read: TypeAlias = Callable[[object, "RowParser[Any]"], object]
# Returns the row for a line number and its cells, or None if the row must be read column by column.
FastPath: TypeAlias = Callable[[int, Sequence[object]], RowT | None]

REASON_COLUMN = "uroad_problem"  # The first column of a file of rejected rows, by which we recognise such a file.
MAX_HEADER_CHARS = 200  # Data rows are tried as headers too, and their cells can be megabytes long.

# Words that can end a header without changing its meaning, as `utc` or `cents` would.
_NEUTRAL_SUFFIX = re.compile(r"(_(in|decimal|deg|degrees|dd|wgs_?84|usd|eur|gbp|local|optional|required))+$")
_TAG = re.compile(r" ?\[(\w+)\]$")


class HeaderMatch(IntEnum):
    """How well a header matches a column's names. A column is read from its best match."""

    NONE = 0
    ASSUMED = 1
    VAGUE = 2
    SYNONYM = 3
    EXACT = 4
    TAGGED = 5  # The header ends in our name for the column: `Leaves [departs_at]`.


@dataclass(frozen=True)
class Column:
    """One column of a table. columns.py has functions that declare the usual kinds, and an example to copy.

    Other names are written as `header_key` gives them, so `freeseats` matches `Free seats` and `free_seats`.
    """

    name: str  # Our name for it, in headers, records, options and messages: `max_price`.
    read: Read | None  # Parses a cell. None if only other columns use the cell, as with `date`.
    synonyms: frozenset[str] = frozenset()  # Names that can mean nothing else: `maxfare` for `max_price`.
    vague: frozenset[str] = frozenset()  # Names that are used if no header is a synonym: `price`.
    assumed: frozenset[str] = frozenset()  # Last resorts, which the user is told of: `homelat` for `origin_lat`.
    _: KW_ONLY
    meaning: str = ""  # The words after "NAME is", in a message that asks for the column.
    value_type: ValueType = ValueType.TEXT  # What the cells hold: `ValueType.PRICE` for `max_price`.
    required: bool = True  # If False, the column may be absent, and its cells empty or `N/A`.
    # For an optional column that must not be missed, such as `seats`. The user is told that it was read, or that an
    # unused header resembles it. Values other than timestamps are cached, so `read` must not use the rest of the row.
    notify_when_read: bool = False
    if_empty: object = None  # The value of an empty optional cell: an empty set clears the stored `skipped_days`.
    # Columns that this one replaces if they are absent. `read` returns a tuple of their values: `origin` holds a
    # point, and stands for ("origin_lon", "origin_lat").
    stands_for: tuple[str, ...] = ()
    # Another column that the same header may fill: a lone `Employee ID` is both `rider_id` and "person_id".
    shares_header_with: str | None = None
    # Names that count only for such a shared header: `email` fills `person_id` only if `rider_id` is read from it.
    names_if_shared: frozenset[str] = frozenset()

    def match(self, header: str) -> HeaderMatch:
        key = header_key(header)
        if key == header_key(self.name):
            return HeaderMatch.EXACT
        if key in self.synonyms:
            return HeaderMatch.SYNONYM
        if key in self.vague:
            return HeaderMatch.VAGUE
        if key in self.assumed:
            return HeaderMatch.ASSUMED
        # `Departure (UTC)` ranks last, so that a file with both local and UTC times is read by the local ones.
        zone = zone_in_header(header) if self.value_type & ValueType.ZONE_DEPENDENT else None
        return HeaderMatch.ASSUMED if zone and self.match(zone.rest) else HeaderMatch.NONE


@dataclass(frozen=True)
class UnreadColumnWarning:
    """A warning about a column that we ignore though the user expects it to count, such as a rider's `Party size`."""

    is_about: Callable[[str], bool]  # Whether a header names such a column.
    applies: Callable[[object], bool]  # Whether a cell of that column calls for the warning.
    text: str

    def message(self, header: str, cell: object, where: str) -> str:
        return f"{header!r} is {cell_text(cell).strip()[:40]!r} {where}, but {self.text}"


@dataclass(frozen=True)
class TableSpec(Generic[RowT]):
    """The declaration of a kind of table, such as riders' requests or road speeds."""

    noun: str  # What messages call one row: "rider".
    columns: tuple[Column, ...]  # They are read in this order, so an end time must come after its start.
    build: Callable[..., RowT]  # Makes a row from its line number and, as keywords, its values that are not None.
    _: KW_ONLY
    alternatives: tuple[tuple[str, str], ...] = ()  # A row must fill exactly one of each pair: km/h or mph.
    unread_warnings: tuple[UnreadColumnWarning, ...] = ()
    listing_marker: str | None = None  # A column that marks a file as the output of our own `list` command.
    confusable_with: "TableSpec[Any] | None" = None  # Its files could be given by mistake: drivers for riders.
    # Returns a quicker reader for rows in the commonest form, or None if this file's columns rule one out.
    fast_path: "Callable[[RowParser[Any]], FastPath[RowT] | None] | None" = None

    @cached_property
    def by_name(self) -> Mapping[str, Column]:
        return {column.name: column for column in self.columns}

    @cached_property
    def meanings(self) -> Mapping[str, str]:
        return {column.name: column.meaning for column in self.columns if column.meaning}

    def missing(self, present: Collection[str]) -> list[tuple[str, ...]]:
        """The required columns that are not present, each with its alternative if it has one."""
        given = {*present, *(part for name in present for part in self.by_name[name].stands_for)}
        needs = [*((column.name,) for column in self.columns if column.required), *self.alternatives]
        return [names for names in needs if given.isdisjoint(names)]

    def needless(self, present: Collection[str]) -> list[str]:
        """The columns that stand for one that is present. Beside `origin_lon`, `origin` is likely an address."""
        return [name for name in present if any(part in present for part in self.by_name[name].stands_for)]

    def match(self, column: Column, header: Cell) -> HeaderMatch:
        if tag := self.tag(header):
            return HeaderMatch.TAGGED if tag == column.name else HeaderMatch.NONE
        return column.match(cell_text(header))

    def tag(self, header: Cell) -> str | None:
        """The column that a header names in brackets, which acts like --column: `Leaves [departs_at]`."""
        tag = _TAG.search(cell_text(header))
        return tag[1] if tag and tag[1] in self.by_name else None

    def untagged(self, header: Cell) -> str:
        return _TAG.sub("", cell_text(header)) if self.tag(header) else cell_text(header)


class Problem(NamedTuple):
    """Why a row is refused. `column` is our name for the bad column, or empty when the whole row is at fault."""

    line: int
    column: str
    value: str
    reason: str


class RowParser(Generic[RowT]):
    """Turns the cells of each row into a typed row, or into the row's first problem."""

    def __init__(
        self,
        spec: TableSpec[RowT],
        positions: Mapping[str, int],
        conventions: Conventions,
        zones: Mapping[str, HeaderZone] | None = None,
    ) -> None:
        self.positions = positions  # By column name, the index of its cell in a row.
        self.conventions = conventions
        self.zones = zones or {}  # By column name, the time zone that its header names, if any.
        self.defaults = conventions.options.defaults
        self.times = TimeReader(conventions)
        self.columns = [column for column in spec.columns if column.name in positions]
        self.values: dict[str, Any] = {}  # What has been read so far from the current row.
        self._cells: Sequence[object] = ()
        self._spec = spec
        # Columns such as `seats` and `days` have few distinct values, so each is parsed once.
        self._cached_readers = {
            column.name: lru_cache(maxsize=1024)(partial(self.value, column))
            for column in self.columns
            if column.notify_when_read and column.value_type != ValueType.TIMESTAMP
        }
        self._fast_path = spec.fast_path(self) if spec.fast_path else None
        if names := [column.name for column in self.columns if column.notify_when_read]:
            conventions.notify_once(f"optional columns read: {', '.join(names)}.")

    def parse(self, line: int, cells: Sequence[object]) -> RowT | Problem:
        try:
            row = self._fast_path(line, cells) if self._fast_path else None
        except (ValueError, TypeError):
            row = None
        return row or self._parse_columns(line, cells)

    def _parse_columns(self, line: int, cells: Sequence[object]) -> RowT | Problem:
        try:
            values = self.read(self.columns, cells, {})
        except ColumnError as error:
            return Problem(line, error.column, shown(cells[self.positions[error.column]]), str(error))
        for first, second in self._spec.alternatives:
            if first in values and second in values:
                return Problem(line, "", "", f"has both {first} and {second}; give one of them")
            if first not in values and second not in values:
                if len(present := self.positions.keys() & {first, second}) == 1:
                    [name] = present
                    return Problem(line, name, shown(cells[self.positions[name]]), "has no value")
                return Problem(line, "", "", f"has neither {first} nor {second}")
        return self._spec.build(line, **values)

    def read(self, columns: Sequence[Column], cells: Sequence[object], values: dict[str, Any]) -> dict[str, Any]:
        """Reads these columns of a row into `values` and returns it, or raises ColumnError."""
        self._cells, self.values = cells, values
        for column in columns:
            cell, cached_reader = cells[self.positions[column.name]], self._cached_readers.get(column.name)
            try:
                value = cached_reader(cell) if cached_reader and type(cell) is str else self.value(column, cell)
            except ColumnError:
                raise
            except ValueError as error:
                raise ColumnError(column.name, str(error)) from None
            if column.stands_for:
                values.update(zip(column.stands_for, value, strict=True))
            elif value is not None:
                values[column.name] = value
        return values

    def value(self, column: Column, cell: object) -> Any:
        if column.read is None:
            return None
        if column.required or column.stands_for:
            return column.read(cell, self)
        if is_blank(cell):
            return column.if_empty
        if means_no_value(cell):
            self.notify_read_as_empty(column.name, cell)
            return column.if_empty
        return column.read(cell, self)

    def cell(self, name: str) -> object:
        """The current row's cell in a column. If that is empty or absent, the value of --date or --timezone."""
        cell = self._cells[self.positions[name]] if name in self.positions else None
        return self.defaults.get(name) if is_blank(cell) else cell

    def notify_read_as_empty(self, name: str, cell: object) -> None:
        if isinstance(cell, str):  # A float NaN is plainly empty, and needs no notice.
            self.conventions.notify_once(f"reading the {name} {cell.strip()!r} as an empty cell.")


def header_text(cell: Cell) -> str:
    return cell_text(cell).strip()[:MAX_HEADER_CHARS]


@lru_cache(maxsize=20_000)
def header_key(header: str) -> str:
    """The form in which headers are compared: `Max Price (USD)` gives `maxprice`."""
    return "".join(header_words(header))


@lru_cache(maxsize=20_000)
def header_words(header: str) -> tuple[str, ...]:
    return tuple(_NEUTRAL_SUFFIX.sub("", normalise_header(header)).split("_"))
