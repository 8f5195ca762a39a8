"""Finds a file's header row, matches its cells to our columns, and says what was assumed in doing so."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeAlias

from uroad_db.errors import UroadError
from uroad_db.importing.columns import TIMEZONE
from uroad_db.importing.conventions import Locale, ReadOptions, ValueType
from uroad_db.importing.formats.cells import Cell, cell_text, is_blank, normalise_header
from uroad_db.importing.formats.limits import MAX_TITLE_ROWS
from uroad_db.importing.formats.table import Table
from uroad_db.importing.hints import check_not_confused, describe_header, missing_message, quoted, unused_column_hints
from uroad_db.importing.spec import (
    MAX_HEADER_CHARS,
    REASON_COLUMN,
    Column,
    HeaderMatch,
    TableSpec,
    header_key,
    header_text,
)
from uroad_db.importing.zones import HeaderZone, zone_in_header

# By column name, the positions of the headers that match it best. More than one is a tie.
_Matches: TypeAlias = dict[str, list[int]]

_MAX_ALIGNED_CHARS = 2000


@dataclass(frozen=True)
class Header:
    cells: list[Cell]
    title_rows: int  # How many rows come before it.
    positions: dict[str, int]  # By our name for a column, the index of its cell.
    zones: dict[str, HeaderZone]  # By our name for a column, the time zone that its header names, if any.

    @property
    def reason_position(self) -> int | None:
        """The index of the column of reasons, if this is a file of rejected rows."""
        return self.cells.index(REASON_COLUMN) if REASON_COLUMN in self.cells else None


class HeaderFinder:
    """Finds the header of one kind of table. `ours` is our name for a column, and `theirs` the file's."""

    def __init__(self, spec: TableSpec[Any], options: ReadOptions, locale: Locale) -> None:
        self._spec = spec
        self._options = options
        self._locale = locale
        self._holds_times = any(column.value_type & ValueType.ZONE_DEPENDENT for column in spec.columns)
        for flag, given in (("--column", options.columns), ("--set", options.set)):
            for ours, theirs in given.items():
                if ours not in spec.by_name:
                    raise UroadError(f"{flag} {ours}={theirs}: the left side must be one of {', '.join(spec.by_name)}.")
        for name in options.defaults:
            if name not in spec.by_name:
                raise UroadError(f"--{name} does not apply to a file of {spec.noun}s.")

    def is_header(self, cells: list[Cell]) -> bool:
        matches = self._match_columns(cells)
        return bool(matches) and not self._missing(matches)

    def find(self, table: Table) -> Header:
        title_rows, cells = self._find_row(table)
        matches = self._match_columns(cells)
        check_not_confused(table.name, cells, self._spec, self._options)
        for ours, theirs in self._options.columns.items():
            if ours not in matches:
                raise UroadError(f"--column {ours}={theirs}: {table.name} has no such column. {describe_header(cells)}")
        if missing := self._missing(matches):
            self._check_not_aligned_text(table)
            unused = _unused(cells, {at for found in matches.values() for at in found})
            raise UroadError(missing_message(table.name, self._spec, missing, cells, unused))
        for ours, found in matches.items():
            if len(found) > 1:
                tied = " and ".join(f"{cell_text(cells[at])!r} (column {at + 1})" for at in found[:5])
                raise UroadError(
                    f"{table.name}: {tied} could each be {ours}. "
                    f"Choose with --column {ours}=NAME or --column {ours}=NUMBER."
                )
        positions = {ours: found[0] for ours, found in matches.items()}
        header = Header(cells, title_rows, positions, self._zones(table.name, cells, positions))
        self._check_zone_column(table, header)
        return header

    def _find_row(self, table: Table) -> tuple[int, list[Cell]]:
        """The first row that is a complete header, or else the closest to one, with its index."""
        best: tuple[int, list[Cell]] | None = None
        best_score = (-1, 0)
        for index, (_, cells) in enumerate(islice(table.rows(), MAX_TITLE_ROWS + 1)):
            if self.is_header(cells):
                return index, cells
            score = len(self._match_columns(cells)), sum(not is_blank(cell) for cell in cells)
            if score > best_score:
                best, best_score = (index, cells), score
        if best is None:
            needed = ", ".join(" or ".join(names) for names in self._missing({}))
            raise UroadError(f"{table.name} is empty. It needs a header: {needed}.")
        return best

    def _match_columns(self, cells: list[Cell]) -> _Matches:
        """Matches headers to columns: first those that --column names, then the others by their names."""
        spec, mapped = self._spec, self._options.columns
        matches = {ours: found for ours, theirs in mapped.items() if (found := self._positions_of(cells, theirs))}
        taken = {at for found in matches.values() for at in found}
        free = {at: c for at, c in enumerate(cells) if at not in taken and 0 < len(cell_text(c)) < MAX_HEADER_CHARS}
        given = {*mapped, *self._options.set}
        given.update([part for name in given for part in spec.by_name[name].stands_for])
        for column in spec.columns:
            if column.name not in given:
                ranks = {at: spec.match(column, cell) for at, cell in free.items()}
                if best := max(ranks.values(), default=HeaderMatch.NONE):
                    matches[column.name] = [at for at, rank in ranks.items() if rank == best]
        for name in set(spec.needless([*matches, *self._options.set])) - given:
            del matches[name]
        for column in spec.columns:
            if column.shares_header_with:
                self._share(column, spec.by_name[column.shares_header_with], cells, matches, given)
        return matches

    def _share(self, column: Column, other: Column, cells: list[Cell], matches: _Matches, given: set[str]) -> None:
        """Lets one header fill both columns if only one has a match: a lone `Employee ID` is the id and the person."""
        filled = {*matches, *given}
        headers = {at: self._spec.untagged(cells[at]) for at in matches.get(column.name, ())}
        found = [at for at, text in headers.items() if other.match(text) or header_key(text) in other.names_if_shared]
        if found and other.name not in filled:
            matches[other.name] = found
        elif other.name in matches and column.name not in filled:
            matches[column.name] = matches[other.name]

    def _positions_of(self, cells: list[Cell], theirs: str) -> list[int]:
        """The headers that --column ours=THEIRS means: by exact text, else by number, else by normalised text."""
        names = [self._spec.untagged(cell).strip() for cell in cells]
        if theirs in names:
            return [at for at, name in enumerate(names) if name == theirs]
        if theirs.isdecimal():
            return [at for at in range(len(cells)) if str(at + 1) == theirs]
        key = normalise_header(theirs)
        return [at for at, name in enumerate(names) if key and normalise_header(name) == key]

    def _missing(self, matches: _Matches) -> list[tuple[str, ...]]:
        return self._spec.missing([*matches, *self._options.set])

    def _check_not_aligned_text(self, table: Table) -> None:
        """Refuses the default output of a `list` command, whose padding cannot be told from the spaces in a name."""
        _, cells = next(table.rows())
        if len(cells) == 1 and self.is_header([*re.split(" {2,}", cell_text(cells[0])[:_MAX_ALIGNED_CHARS].strip())]):
            raise UroadError(
                f"{table.name} has its columns lined up with spaces, which is for people to read. "
                "Give CSV or a workbook. A `list` command prints CSV with --format csv."
            )

    def _zones(self, name: str, cells: list[Cell], positions: dict[str, int]) -> dict[str, HeaderZone]:
        """The time zones that headers name. Refuses the file if one of them cannot be applied."""
        zones = {}
        is_zone_given = "timezone" in {*positions, *self._options.defaults, *self._options.set}
        for ours, at in positions.items():
            value_type, theirs = self._spec.by_name[ours].value_type, self._spec.untagged(cells[at])
            if not value_type & ValueType.ZONE_DEPENDENT or not (named := zone_in_header(theirs)):
                continue
            preamble = f"{name}: {theirs!r} says {named.text}, but"
            if ValueType.DATE not in value_type:
                if not self._is_local(named):
                    raise self._not_local_error(f"{preamble} {ours}")
            elif not (named.zone or is_zone_given or named.is_a_name_of(self._locale.timezone)):
                raise UroadError(
                    f"{preamble} the network lies in {self._locale.timezone}. "
                    "Name the zone of those times with --timezone AREA/CITY."
                )
            zones[ours] = named
        return zones

    def _check_zone_column(self, table: Table, header: Header) -> None:
        """Refuses a column of time zones that names a foreign one, in a table whose times must all be local."""
        found = [at for at, cell in enumerate(header.cells) if TIMEZONE.match(header_text(cell))]
        if not found or "timezone" in self._spec.by_name or not self._holds_times:
            return
        for line, cells in islice(table.rows(), header.title_rows + 1, None):
            for at in found:
                text = header_text(cells[at]) if at < len(cells) else ""
                if (named := zone_in_header(f"({text})")) and not self._is_local(named):
                    preamble = f"{table.name}: {header.cells[at]!r} is {text!r} on line {line}, but"
                    raise self._not_local_error(f"{preamble} every time")

    def _is_local(self, named: HeaderZone) -> bool:
        """Whether a zone is the network's. Until a network is loaded, none is."""
        return self._locale.extent is not None and named.is_local(self._locale.timezone)

    def _not_local_error(self, subject: str) -> UroadError:
        where = f", in {self._locale.timezone}" if self._locale.extent else ""
        return UroadError(
            f"{subject} must be local to the network{where}. "
            "A time with no date cannot be converted, as clocks change. Give local times, and leave the zone out."
        )

    def assumptions(self, table: Table, header: Header) -> Iterator[str]:
        if header.title_rows:
            yield f"skipped {header.title_rows} row(s) above the header."
        if unused := _unused(header.cells, set(header.positions.values())):
            hints = unused_column_hints(self._spec, unused, {*header.positions, *self._options.set})
            yield " ".join([f"columns not used: {quoted(unused)}.", *hints])
        theirs = {ours: header.cells[at] for ours, at in header.positions.items()}
        assumed = [
            f"{cell!r} as {ours}"
            for ours, cell in theirs.items()
            if ours not in (*self._options.columns, *header.zones)
            and self._spec.match(self._spec.by_name[ours], cell) <= HeaderMatch.ASSUMED
        ]
        if assumed:
            yield f"reading {', '.join(assumed)}. --column overrides this."
        for ours, named in header.zones.items():
            yield f"reading {theirs[ours]!r} as {ours}, in {named.zone or named.text}."
        for name in self._options.defaults:
            if name in theirs:
                yield f"it has a {name} column, so --{name} applies only where that is empty."
        if self._holds_times and not header.zones and not self._options.timezone:
            # A zone in a title row is not applied, as it may belong to an `Exported at` time.
            for line, cells in islice(table.rows(), header.title_rows):
                zone = next(filter(None, (zone_in_header(header_text(cell)) for cell in cells)), None)
                if zone and not self._is_local(zone):
                    yield f"line {line} says {zone.text}, but times that name no zone are read as local."
                    break


def _unused(cells: list[Cell], used: set[int]) -> list[Cell]:
    return [c for at, c in enumerate(cells) if at not in used and not is_blank(c) and c != REASON_COLUMN]
