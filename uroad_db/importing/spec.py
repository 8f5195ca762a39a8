"""What goes into reading a table, and what comes out.

How a kind of table is declared: its columns, the names that people give them, and how their cells are read.

Turns the cells of one row into a typed row, or into its first problem.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from enum import IntEnum
from functools import cached_property, lru_cache, partial
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from uroad_db.importing.conventions import Conventions
from uroad_db.importing.conventions import ValueType as ValueType  # RENAMED
from uroad_db.importing.formats import Cell, cell_text, is_blank, normalise_header
from uroad_db.importing.timestamps import TimeReader
from uroad_db.importing.values import ColumnError, means_no_value, shown
from uroad_db.importing.zones import HeaderZone, zone_in_header


class Problem(NamedTuple):
    """Why a row is refused. `column` is our name for it, or empty when the whole row is at fault."""

    line: int
    column: str
    value: str
    reason: str


RowT = TypeVar("RowT")
# Gives a cell's value, or raises a ValueError whose text is the reason. The parser has the rest of the row.
Read: TypeAlias = Callable[[object, "RowParser[Any]"], object]
# Gives the row of a line and its cells, or None for a row that must be read column by column.
FastPath: TypeAlias = Callable[[int, Sequence[object]], RowT | None]

# The first column of a file of rejected rows, and the sign by which such a file is known.
REASON_COLUMN = "uroad_problem"
# No header is long, and a data cell can be megabytes.
MAX_HEADER_CHARS = 200

# Words that may end a header and change nothing. `utc` and `cents` would change the meaning.
_UNITS = re.compile(r"(_(in|decimal|deg|degrees|dd|wgs_?84|usd|eur|gbp|local|optional|required))+$")
_TAG = re.compile(r" ?\[(\w+)\]$")


class HeaderMatch(IntEnum):
    """How surely a header names a column. The surest header takes the column."""

    NONE = 0
    ASSUMED = 1  # Taken for want of any other, with a notice.
    VAGUE = 2
    SYNONYM = 3
    EXACT = 4
    TAGGED = 5


@dataclass(frozen=True)
class Column:
    """Its other names are in the form that `header_key` gives."""

    name: str
    read: Read | None
    synonyms: frozenset[str] = frozenset()
    vague: frozenset[str] = frozenset()
    assumed: frozenset[str] = frozenset()
    _: KW_ONLY
    value_type: ValueType = ValueType.TEXT
    required: bool = True
    announced: bool = False  # It changes what a row asks for, so an import says that it was read.
    if_empty: object = None  # For an optional column whose empty cell says more than its absence.
    stands_for: tuple[str, ...] = ()  # Where these columns are absent, its cell gives all their values.
    borrows: str | None = None  # One header may serve both as this column and as the one named.
    names_if_shared: frozenset[str] = (
        frozenset()
    )  # Headers that are this column only if its borrower is read from them.

    def match(self, header: str) -> HeaderMatch:
        key = header_key(header)
        if key == header_key(self.name):
            return HeaderMatch.EXACT
        for match, keys in (
            (HeaderMatch.SYNONYM, self.synonyms),
            (HeaderMatch.VAGUE, self.vague),
            (HeaderMatch.ASSUMED, self.assumed),
        ):
            if key in keys:
                return match
        if self.value_type & ValueType.ZONE_DEPENDENT and (named := zone_in_header(header)) and self.match(named.rest):
            return HeaderMatch.ASSUMED
        return HeaderMatch.NONE

    def may_be_shared(self, header: str) -> bool:
        return bool(self.match(header)) or header_key(header) in self.names_if_shared


@dataclass(frozen=True)
class UnreadColumnWarning:
    """A warning about a column that we do not read, though its writer would expect us to."""

    is_about: Callable[[str], bool]  # Takes a header.
    applies: Callable[[object], bool]  # Takes a cell under it.
    text: str

    def warning(self, header: str, cell: object, where: str) -> str:
        return f"{header!r} is {cell_text(cell).strip()[:40]!r} {where}, but {self.text}"


@dataclass(frozen=True)
class TableSpec(Generic[RowT]):
    """Columns are read in order. `build` takes the line, and by name each value that the row has."""

    noun: str
    columns: tuple[Column, ...]
    build: Callable[..., RowT]
    _: KW_ONLY
    meanings: Mapping[str, str]  # Of each column that a message may ask for. They follow "NAME is".
    alternatives: tuple[tuple[str, str], ...] = ()  # A row fills exactly one column of each pair.
    cautions: tuple[UnreadColumnWarning, ...] = ()
    listing_sign: str | None = None  # A column by which our own listing of this table is known.
    twin: "TableSpec[Any] | None" = None  # A form so like this one that their files could be mixed up.
    short_cut: "Callable[[RowParser[Any]], FastPath[RowT] | None] | None" = None

    @cached_property
    def by_name(self) -> Mapping[str, Column]:
        return {column.name: column for column in self.columns}

    def missing(self, present: Collection[str]) -> list[tuple[str, ...]]:
        """For each thing that a table with these columns lacks, the columns that could give it."""
        given = {*present, *(part for name in present for part in self.by_name[name].stands_for)}
        needs = [*((column.name,) for column in self.columns if column.required), *self.alternatives]
        return [names for names in needs if given.isdisjoint(names)]

    def needless(self, present: Collection[str]) -> list[str]:
        """Beside `origin_lon`, a column named `origin` is likely an address."""
        return [name for name in present if any(part in present for part in self.by_name[name].stands_for)]

    def match(self, column: Column, header: Cell) -> HeaderMatch:
        if tag := self.tag(header):
            return HeaderMatch.TAGGED if tag == column.name else HeaderMatch.NONE
        return column.match(cell_text(header))

    def tag(self, header: Cell) -> str | None:
        """A header may carry its own `--column`: `Leaves [departs_at]`."""
        tag = _TAG.search(cell_text(header))
        return tag[1] if tag and tag[1] in self.by_name else None

    def untagged(self, header: Cell) -> str:
        return _TAG.sub("", cell_text(header)) if self.tag(header) else cell_text(header)


def short_text(cell: Cell) -> str:
    return cell_text(cell).strip()[:MAX_HEADER_CHARS]


@lru_cache(maxsize=20_000)
def header_key(header: str) -> str:
    return "".join(header_words(header))


@lru_cache(maxsize=20_000)
def header_words(header: str) -> tuple[str, ...]:
    return tuple(_UNITS.sub("", normalise_header(header)).split("_"))


class RowParser(Generic[RowT]):
    """While a row is read, `cell` and `values` give a column the rest of that row.

    `positions` says where each of our columns lies in a row, and `zones` which of them have a zone in their header.
    """

    def __init__(
        self,
        spec: TableSpec[RowT],
        positions: Mapping[str, int],
        conventions: Conventions,
        zones: Mapping[str, HeaderZone] | None = None,
    ) -> None:
        self.positions = positions
        self.conventions = conventions
        self.zones = zones or {}
        self.defaults = conventions.options.defaults
        self.moments = TimeReader(conventions)
        self.values: dict[str, Any] = {}
        self._spec = spec
        self.columns = [column for column in spec.columns if column.name in positions]
        # Seats, days and the like take few values, and none depends on the rest of its row.
        self._cached_readers = {
            column.name: lru_cache(maxsize=1024)(partial(self.value, column))
            for column in self.columns
            if column.announced and column.value_type != ValueType.TIMESTAMP
        }
        self._cells: Sequence[object] = ()
        self._short_cut = spec.short_cut(self) if spec.short_cut else None
        if announced := [column.name for column in self.columns if column.announced]:
            conventions.tell(f"optional columns read: {', '.join(announced)}.")

    def parse(self, line: int, cells: Sequence[object]) -> RowT | Problem:
        try:
            row = self._short_cut(line, cells) if self._short_cut else None
        except (ValueError, TypeError):
            row = None
        return row or self._parse_columns(line, cells)

    def read(self, columns: Sequence[Column], cells: Sequence[object], values: dict[str, Any]) -> dict[str, Any]:
        """Adds those columns' values to the ones known, or raises ColumnError."""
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

    def cell(self, name: str) -> object:
        cell = self._cells[self.positions[name]] if name in self.positions else None
        return self.defaults.get(name) if is_blank(cell) else cell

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

    def notify_read_as_empty(self, name: str, cell: object) -> None:
        if isinstance(cell, str):  # A program's NaN needs no remark.
            self.conventions.tell(f"reading the {name} {cell_text(cell).strip()!r} as an empty cell.")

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


ShortCut = FastPath  # RENAMED
