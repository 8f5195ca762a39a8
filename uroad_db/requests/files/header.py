"""Finds a file's header row, and our columns in it."""

import difflib
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import islice

from uroad_db.errors import UroadError
from uroad_db.requests.files.columns import COLUMNS, REASON_COLUMN, Fit, required_names, untagged
from uroad_db.requests.files.model import Kind
from uroad_db.tabular import Cell, Table, cell_text, is_blank, normalise_header

_MAX_TITLE_ROWS = 50
_OTHER_KIND: dict[Kind, Kind] = {"driver": "rider", "rider": "driver"}


@dataclass(frozen=True)
class Header:
    cells: list[Cell]
    title_rows: int
    positions: dict[str, int]  # By our name for the column.

    @property
    def reason_position(self) -> int | None:
        """Where the reasons are, in a file of rejected rows."""
        return self.cells.index(REASON_COLUMN) if REASON_COLUMN in self.cells else None


def looks_like_header(cells: list[Cell], kind: Kind, mapped: Mapping[str, str]) -> bool:
    return not _missing(_claims(cells, kind, mapped), kind)


def find_header(table: Table, kind: Kind, mapped: Mapping[str, str], notify: Callable[[str], None]) -> Header:
    """`mapped` is the user's `--column` choices, their header by our name."""
    _check_mapped_names(mapped, kind)
    title_rows, cells = _likeliest_header(table, kind, mapped)
    claims = _claims(cells, kind, mapped)
    _check_kind(table.name, cells, kind, mapped)
    for ours, theirs in mapped.items():
        if ours not in claims:
            raise UroadError(f"--column {ours}={theirs}: {table.name} has no such column. {_listing(cells)}")
    if missing := _missing(claims, kind):
        raise UroadError(_missing_message(table.name, missing, cells, claims))
    for ours, found in claims.items():
        if len(found) > 1:
            rivals = " and ".join(f"{cell_text(cells[at])!r} (column {at + 1})" for at in found[:5])
            raise UroadError(
                f"{table.name}: {rivals} could each be {ours}. "
                f"Choose with --column {ours}=NAME, or by number: --column {ours}={found[0] + 1}"
            )
    positions = {ours: found[0] for ours, found in claims.items()}
    if title_rows:
        notify(f"{table.name}: skipped {title_rows} row(s) above the header.")
    if unused := _unused(cells, claims):
        notify(f"{table.name}: columns not used: {_quoted(unused)}.")
    return Header(cells, title_rows, positions)


def _likeliest_header(table: Table, kind: Kind, mapped: Mapping[str, str]) -> tuple[int, list[Cell]]:
    best: tuple[int, list[Cell]] | None = None
    most = (-1, 0)
    for index, (_, cells) in enumerate(islice(table.rows(), _MAX_TITLE_ROWS + 1)):
        claims = _claims(cells, kind, mapped)
        if not _missing(claims, kind):
            return index, cells
        if (score := (len(claims), sum(not is_blank(cell) for cell in cells))) > most:
            best, most = (index, cells), score
    if best is None:
        raise UroadError(f"{table.name} is empty. It needs a header: {', '.join(required_names(kind))}.")
    return best


def _claims(cells: list[Cell], kind: Kind, mapped: Mapping[str, str]) -> dict[str, list[int]]:
    """For each of our columns, the positions of the headers that have the best claim to be it."""
    claims = {ours: found for ours, theirs in mapped.items() if (found := _named(cells, theirs))}
    taken = {at for found in claims.values() for at in found}
    # No header is long, and a data cell can be megabytes.
    free = {at: cell for at, cell in enumerate(cells) if at not in taken and 0 < len(cell_text(cell)) < 200}
    for column in COLUMNS[kind]:
        if column.name not in mapped:
            fits = {at: column.fit(cell) for at, cell in free.items()}
            if best := max(fits.values(), default=Fit.NONE):
                claims[column.name] = [at for at, fit in fits.items() if fit == best]
    return claims


def _named(cells: list[Cell], theirs: str) -> list[int]:
    names = [untagged(cell).strip() for cell in cells]
    if theirs in names:
        return [at for at, name in enumerate(names) if name == theirs]
    if theirs.isdecimal():
        return [at for at in range(len(cells)) if str(at + 1) == theirs]
    key = normalise_header(theirs)
    return [at for at, name in enumerate(names) if key and normalise_header(name) == key]


def _missing(claims: Mapping[str, list[int]], kind: Kind) -> list[str]:
    return [name for name in required_names(kind) if name not in claims]


def _unused(cells: list[Cell], claims: Mapping[str, list[int]]) -> list[Cell]:
    used = {at for found in claims.values() for at in found}
    return [c for at, c in enumerate(cells) if at not in used and not is_blank(c) and c != REASON_COLUMN]


def _check_mapped_names(mapped: Mapping[str, str], kind: Kind) -> None:
    names = [column.name for column in COLUMNS[kind]]
    for ours, theirs in mapped.items():
        if ours not in names:
            raise UroadError(f"--column {ours}={theirs}: the left side must be one of {', '.join(names)}.")


def _check_kind(name: str, cells: list[Cell], kind: Kind, mapped: Mapping[str, str]) -> None:
    """Vague headers (`id`, `start_time`) suit both kinds, so the names that only one kind has decide."""
    other = _OTHER_KIND[kind]

    def own_signs(of: Kind, against: Kind) -> int:
        own = [column for column in COLUMNS[of] if column.required and column not in COLUMNS[against]]
        return sum(any(column.fit(cell) > Fit.VAGUE for cell in cells) for column in own)

    chosen_by_user = set(mapped) - {column.name for column in COLUMNS[other]}
    if not chosen_by_user and own_signs(other, kind) and not own_signs(kind, other):
        raise UroadError(
            f"{name} looks like a file of {other}s, not {kind}s. Use `uroad {other}s import`, "
            f"or, if they are {kind}s, name their ids with --column {kind}_id=NAME. {_listing(cells)}"
        )


def _missing_message(name: str, missing: list[str], cells: list[Cell], claims: Mapping[str, list[int]]) -> str:
    spare = {normalise_header(cell): cell_text(cell).strip() for cell in _unused(cells, claims)}
    options = []
    for ours in missing:
        only_choice = len(missing) == len(spare) == 1
        close = list(spare) if only_choice else difflib.get_close_matches(ours, spare, n=1)
        options.append("--column " + shlex.quote(f"{ours}={spare.pop(close[0]) if close else 'NAME'}"))
    return (
        f"{name} has no column for {', '.join(missing)}. {_listing(cells)} "
        f"If it goes by another name, say so, for example: {' '.join(options)}"
    )


def _listing(cells: list[Cell]) -> str:
    return f"Its header is: {_quoted(cells)}."


def _quoted(cells: list[Cell]) -> str:
    return ", ".join(repr(cell_text(cell)[:40]) for cell in cells[:20]) + (", ..." if cells[20:] else "")
