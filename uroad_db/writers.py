"""Checks the name of a file to write, and writes it whole or not at all.

Keeps users' text from being run or reinterpreted by a spreadsheet.

Writes users' cells to CSV or xlsx, so that no spreadsheet runs them as formulas.
"""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from uroad_db.errors import UroadError

_Cell = TypeVar("_Cell")

# The extensions of every format that we read or write.
_KNOWN_EXTENSIONS = {
    *("csv", "tsv", "xlsx", "xlsm", "xlsb", "xls", "ods", "json", "jsonl", "ndjson", "geojson"),
    *("osm", "pbf", "graphml", "html", "htm", "zip", "gz", "bz2"),
}


def extension_of(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")


def refuse_other_format(path: Path, *own_extensions: str) -> None:
    """Refuses a name that shows a format other than the one to be written, as it may well be the user's input.

    A name that shows no format that we know, such as /dev/stdout, passes.
    """
    if extension_of(path) in _KNOWN_EXTENSIONS - set(own_extensions):
        *others, last = (f".{extension}" for extension in own_extensions)
        endings = f"{', '.join(others)} or {last}" if others else last
        raise UroadError(f"{path.name} is the name of another format, so nothing was written. End it in {endings}.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that takes the place of `path` if the block succeeds. A pipe or a device is written directly."""
    in_place = path.exists() and not path.is_file()
    target = path.resolve()
    draft = path if in_place else target.with_name(f".uroad-{os.urandom(6).hex()}.part")
    try:
        if not in_place:
            draft.touch(0o600 if target.exists() else 0o666)
        yield draft
        if not in_place:
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise UroadError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        if not in_place and draft.parent.is_dir():
            draft.unlink(missing_ok=True)


MAX_SHEET_ROWS = 1_048_576
# Text that already looks escaped is escaped again, so that the escape can always be undone.
_LIKE_A_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")
_NEGATIVE_NUMBER = re.compile(r"-\d+(?:[.,]\d+)?")
# XlsxWriter takes `<r>...</r>` for its own markup, and guards only the first escape in `_x0041_x0042_`.
_BETWEEN_PARTS = re.compile(r"(?<=^<)(?=r>)|(?<=_)(?=x[0-9A-Fa-f]{4}_[ -~]*$)")


def unescape_formula(cell: _Cell) -> _Cell | str:
    """Undoes `escape_formula`, and leaves any other apostrophe."""
    if isinstance(cell, str) and cell.startswith("'") and escape_formula(cell[1:]) == cell:
        return cell[1:]
    return cell


def escape_formula(text: str) -> str:
    return f"'{text}" if _LIKE_A_FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def write_text_cell(sheet: Any, row: int, column: int, text: str, text_format: Any) -> None:
    """Writes to an XlsxWriter sheet, in parts where the whole would be misread."""
    first, *others = _BETWEEN_PARTS.split(text)
    if others:
        formatted = (item for part in others for item in (text_format, part))
        sheet.write_rich_string(row, column, first, *formatted, text_format)
    else:
        sheet.write_string(row, column, text, text_format)


@contextmanager
def new_workbook(path: Path) -> Iterator[Any]:
    """Saved if the block succeeds. A failure to write is a plain OSError."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    # XlsxWriter leaves its working files behind when it fails, and they hold the rows.
    with tempfile.TemporaryDirectory(prefix="uroad-") as folder:
        packed = Path(folder) / "book.xlsx"
        book = Workbook(packed, {"constant_memory": True, "use_zip64": True, "tmpdir": folder})
        yield book
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # The OSError that it wraps.
        with packed.open("rb") as source, path.open("wb") as target:
            shutil.copyfileobj(source, target)
