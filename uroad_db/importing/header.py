"""Finds a file's header row, and our columns in it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeAlias

from uroad_db.errors import UroadError
from uroad_db.importing.columns import TIMEZONE
from uroad_db.importing.conventions import Locale, ReadOptions, ValueType
from uroad_db.importing.formats import Cell, Row, Table, cell_text, is_blank, normalise_header
from uroad_db.importing.hints import check_not_confused, describe_header, missing_message, quoted, unused_column_hints
from uroad_db.importing.spec import MAX_HEADER_CHARS, REASON_COLUMN, Column, HeaderMatch, TableSpec, short_text
from uroad_db.importing.zones import HeaderZone, zone_in_header

# For each of our columns, the positions of the headers that have the best claim to be it.
_Claims: TypeAlias = dict[str, list[int]]

_MAX_TITLE_ROWS = 50
_MAX_ALIGNED_CHARS = 2000


@dataclass(frozen=True)
class Header:
    cells: list[Cell]
    title_rows: int
    positions: dict[str, int]  # By our name for the column.
    zones: dict[str, HeaderZone]  # Of those columns whose header names one.

    @property
    def reason_position(self) -> int | None:
        """Where the reasons are, in a file of rejected rows."""
        return self.cells.index(REASON_COLUMN) if REASON_COLUMN in self.cells else None


class HeaderFinder:
    def __init__(self, spec: TableSpec[Any], options: ReadOptions) -> None:
        self._spec = spec
        self._options = options
        for flag, given in (("--column", options.columns), ("--set", options.set)):
            for ours, theirs in given.items():
                if ours not in spec.by_name:
                    raise UroadError(f"{flag} {ours}={theirs}: the left side must be one of {', '.join(spec.by_name)}.")
        for name in options.defaults:
            if name not in spec.by_name:
                raise UroadError(f"--{name} does not apply to a file of {spec.noun}s.")

    def is_header(self, cells: list[Cell]) -> bool:
        claims = self._claims(cells)
        return bool(claims) and not self._missing(claims)

    def find(self, table: Table, locale: Locale) -> Header:
        title_rows, cells = self._likeliest(table)
        claims = self._claims(cells)
        check_not_confused(table.name, cells, self._spec, self._options)
        for ours, theirs in self._options.columns.items():
            if ours not in claims:
                raise UroadError(f"--column {ours}={theirs}: {table.name} has no such column. {describe_header(cells)}")
        if missing := self._missing(claims):
            self._check_not_aligned_text(table)
            spare = _unused(cells, {at for found in claims.values() for at in found})
            raise UroadError(missing_message(table.name, self._spec, missing, cells, spare))
        for ours, found in claims.items():
            if len(found) > 1:
                rivals = " and ".join(f"{cell_text(cells[at])!r} (column {at + 1})" for at in found[:5])
                raise UroadError(
                    f"{table.name}: {rivals} could each be {ours}. "
                    f"Choose with --column {ours}=NAME or --column {ours}=NUMBER."
                )
        positions = {ours: found[0] for ours, found in claims.items()}
        return Header(cells, title_rows, positions, self._zones(table.name, cells, positions, locale))

    def _check_not_aligned_text(self, table: Table) -> None:
        """Our listings are padded with spaces by default, which cannot be told from the spaces in a name."""
        _, cells = next(table.rows())
        if len(cells) == 1 and self.is_header([*re.split(" {2,}", cell_text(cells[0])[:_MAX_ALIGNED_CHARS].strip())]):
            raise UroadError(
                f"{table.name} has its columns lined up with spaces, which is for people to read. "
                "Give CSV or a workbook. A `list` command prints CSV with --format csv."
            )

    def _zones(self, name: str, cells: list[Cell], positions: dict[str, int], locale: Locale) -> dict[str, HeaderZone]:
        """The zones that headers name. One that cannot be honoured refuses the file."""
        zones = {}
        is_zone_given = "timezone" in {*positions, *self._options.defaults, *self._options.set}
        for ours, at in positions.items():
            value_type, theirs = self._spec.by_name[ours].value_type, self._spec.untagged(cells[at])
            if not value_type & ValueType.ZONE_DEPENDENT or not (named := zone_in_header(theirs)):
                continue
            said = f"{name}: {theirs!r} says {named.text}, but"
            if ValueType.DATE not in value_type:
                if not _is_local(named, locale):
                    raise UroadError(f"{said} {_must_be_local(ours, locale)}")
            elif not (named.zone or is_zone_given or named.is_a_name_of(locale.timezone)):
                raise UroadError(
                    f"{said} the network lies in {locale.timezone}. "
                    "Name the zone of those times with --timezone AREA/CITY."
                )
            zones[ours] = named
        return zones

    def check_zone_column(self, name: str, header: Header, rows: Iterator[Row], locale: Locale) -> None:
        """Where all times must be local, a column of zones cannot be honoured, so it must not name another."""
        found = [at for at, cell in enumerate(header.cells) if TIMEZONE.match(short_text(cell))]
        if not found or "timezone" in self._spec.by_name or not self._holds_times:
            return
        for line, cells in rows:
            for at in found:
                text = short_text(cells[at]) if at < len(cells) else ""
                if (named := zone_in_header(f"({text})")) and not _is_local(named, locale):
                    said = f"{name}: {header.cells[at]!r} is {text!r} on line {line}, but"
                    raise UroadError(f"{said} {_must_be_local('every time', locale)}")

    def zones_in_titles(self, table: Table, header: Header, locale: Locale) -> Iterator[str]:
        """A title may give the zone of the times below it, or only that of the export, so it gets a warning."""
        titles = islice(table.rows(), header.title_rows if self._holds_times and not header.zones else 0)
        for line, cells in titles:
            named = next(filter(None, (zone_in_header(short_text(cell)) for cell in cells)), None)
            if named and not _is_local(named, locale) and not self._options.timezone:
                yield f"line {line} says {named.text}, but times that name no zone are read as local."
                return

    @property
    def _holds_times(self) -> bool:
        return any(column.value_type & ValueType.ZONE_DEPENDENT for column in self._spec.columns)

    def assumptions(self, header: Header) -> Iterator[str]:
        if header.title_rows:
            yield f"skipped {header.title_rows} row(s) above the header."
        if unused := _unused(header.cells, set(header.positions.values())):
            hints = unused_column_hints(self._spec, unused, {*header.positions, *self._options.set})
            yield " ".join([f"columns not used: {quoted(unused)}.", *hints])
        theirs = {ours: header.cells[at] for ours, at in header.positions.items()}
        if assumed := [
            f"{cell!r} as {ours}"
            for ours, cell in theirs.items()
            if ours not in (*self._options.columns, *header.zones)
            and self._spec.match(self._spec.by_name[ours], cell) <= HeaderMatch.ASSUMED
        ]:
            yield f"reading {', '.join(assumed)}. --column overrides this."
        for ours, named in header.zones.items():
            yield f"reading {theirs[ours]!r} as {ours}, in {named.zone or named.text}."
        for name in self._options.defaults:
            if name in theirs:
                yield f"it has a {name} column, so --{name} applies only where that is empty."

    def _likeliest(self, table: Table) -> tuple[int, list[Cell]]:
        best: tuple[int, list[Cell]] | None = None
        most = (-1, 0)
        for index, (_, cells) in enumerate(islice(table.rows(), _MAX_TITLE_ROWS + 1)):
            if self.is_header(cells):
                return index, cells
            if (score := (len(self._claims(cells)), sum(not is_blank(cell) for cell in cells))) > most:
                best, most = (index, cells), score
        if best is None:
            needed = ", ".join(" or ".join(names) for names in self._missing({}))
            raise UroadError(f"{table.name} is empty. It needs a header: {needed}.")
        return best

    def _missing(self, claims: _Claims) -> list[tuple[str, ...]]:
        return self._spec.missing([*claims, *self._options.set])

    def _claims(self, cells: list[Cell]) -> _Claims:
        spec, mapped = self._spec, self._options.columns
        claims = {ours: found for ours, theirs in mapped.items() if (found := self._named(cells, theirs))}
        taken = {at for found in claims.values() for at in found}
        free = {at: c for at, c in enumerate(cells) if at not in taken and 0 < len(cell_text(c)) < MAX_HEADER_CHARS}
        given = {*mapped, *self._options.set}
        given.update([part for name in given for part in spec.by_name[name].stands_for])
        for column in spec.columns:
            if column.name not in given:
                matches = {at: spec.match(column, cell) for at, cell in free.items()}
                if best := max(matches.values(), default=HeaderMatch.NONE):
                    claims[column.name] = [at for at, match in matches.items() if match == best]
        for name in set(spec.needless([*claims, *self._options.set])) - given:
            del claims[name]
        for column in spec.columns:
            if column.borrows:
                self._share(column, spec.by_name[column.borrows], cells, claims, given)
        return claims

    def _share(self, column: Column, lender: Column, cells: list[Cell], claims: _Claims, given: set[str]) -> None:
        """A lone `Employee ID` is both the request's id and its person, whichever of them took it."""
        settled = {*claims, *given}
        found = [at for at in claims.get(column.name, ()) if lender.may_be_shared(self._spec.untagged(cells[at]))]
        if found and lender.name not in settled:
            claims[lender.name] = found
        elif lender.name in claims and column.name not in settled:
            claims[column.name] = claims[lender.name]

    def _named(self, cells: list[Cell], theirs: str) -> list[int]:
        names = [self._spec.untagged(cell).strip() for cell in cells]
        if theirs in names:
            return [at for at, name in enumerate(names) if name == theirs]
        if theirs.isdecimal():
            return [at for at in range(len(cells)) if str(at + 1) == theirs]
        key = normalise_header(theirs)
        return [at for at, name in enumerate(names) if key and normalise_header(name) == key]


def _is_local(named: HeaderZone, locale: Locale) -> bool:
    """Until a network is loaded, nobody knows which zone will be local."""
    return locale.extent is not None and named.is_local(locale.timezone)


def _must_be_local(what: str, locale: Locale) -> str:
    where = f", in {locale.timezone}" if locale.extent else ""
    return (
        f"{what} must be local to the network{where}. A time with no date cannot be converted, as clocks change. "
        "Give local times, and leave the zone out."
    )


def _unused(cells: list[Cell], used: set[int]) -> list[Cell]:
    return [c for at, c in enumerate(cells) if at not in used and not is_blank(c) and c != REASON_COLUMN]
