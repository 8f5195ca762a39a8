"""Turns the cells of one row into a typed row, or into its first problem."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any, Generic

from uroad_db.importing.conventions import Conventions
from uroad_db.importing.formats import cell_text, is_blank
from uroad_db.importing.header_zones import HeaderZone
from uroad_db.importing.model import ColumnError, Problem
from uroad_db.importing.moments import MomentReader
from uroad_db.importing.spec import Column, RowT, TableSpec, ValueType
from uroad_db.importing.values import means_no_value, shown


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
        self.moments = MomentReader(conventions)
        self.values: dict[str, Any] = {}
        self._spec = spec
        self.columns = [column for column in spec.columns if column.name in positions]
        # Seats, days and the like take few values, and none depends on the rest of its row.
        self._remembered = {
            column.name: lru_cache(maxsize=1024)(partial(self.value, column))
            for column in self.columns
            if column.announced and column.value_type != ValueType.MOMENT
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
            cell, remembered = cells[self.positions[column.name]], self._remembered.get(column.name)
            try:
                value = remembered(cell) if remembered and type(cell) is str else self.value(column, cell)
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
            self.tell_of_no_value(column.name, cell)
            return column.if_empty
        return column.read(cell, self)

    def tell_of_no_value(self, name: str, cell: object) -> None:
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
