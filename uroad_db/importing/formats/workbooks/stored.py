"""What a workbook stores, in terms that all formats share. Rows count from 1, and columns from 0."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Generic, NamedTuple, TypeAlias, TypeVar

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


Stored: TypeAlias = StoredRow | MergedRange


@dataclass(frozen=True)
class StoredSheet:
    title: str
    visible: bool
    # Rows come in order. Merged ranges may come before, among or after them.
    read: Callable[[], Iterator[Stored]]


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
    """Gathers a row's values by column, and stops as soon as they are too many or too long."""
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
