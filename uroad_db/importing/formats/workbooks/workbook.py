"""Opens a workbook, and chooses its sheet."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from xml.parsers.expat import ExpatError

from uroad_db.errors import UroadError
from uroad_db.importing.formats import limits
from uroad_db.importing.formats.archive import XLSX_MAIN_PART, ZIP_SIGNATURES, open_archive
from uroad_db.importing.formats.cells import Row
from uroad_db.importing.formats.unpacking import Unpacked, signature
from uroad_db.importing.formats.workbooks.ods import ods_sheets
from uroad_db.importing.formats.workbooks.sheet import HeaderTest, Sheet
from uroad_db.importing.formats.workbooks.stored import StoredSheet
from uroad_db.importing.formats.workbooks.xls import xls_sheets
from uroad_db.importing.formats.workbooks.xlsx import XlsxWorkbook
from uroad_db.importing.formats.workbooks.xml_parts import XmlParts


def load_sheet(
    file: Unpacked, *, title: str | None, is_header: HeaderTest | None, notify: Callable[[str], None]
) -> Callable[[], Iterator[Row]]:
    """A function that gives the rows of the sheet, for as long as `file` is open."""
    allowance = limits.Allowance(file.name, file.packed_bytes)
    with _reading(file.name), ExitStack() as stack:
        stored = islice(_stored_sheets(file, allowance, stack), limits.MAX_SHEETS + 1)
        sheets = [Sheet(each, allowance) for each in stored]
        if len(sheets) > limits.MAX_SHEETS:
            raise limits.workbook_over_limit(file.name, "sheets", limits.MAX_SHEETS)
        sheet = _choose(sheets, file.name, is_header, notify) if title is None else _named(sheets, title, file.name)
        return sheet.load(is_header, file.scratch, notify)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (ExpatError, ValueError, LookupError, OverflowError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise UroadError(
            f"{name} is a damaged workbook, or has a password ({cause[:200]}). Save it again as xlsx or CSV."
        ) from error
    except OSError as error:  # The temporary folder may be full.
        raise UroadError(f"Cannot read {name}: {error.strerror or error}.") from error


def _stored_sheets(file: Unpacked, allowance: limits.Allowance, stack: ExitStack) -> Iterator[StoredSheet]:
    if not signature(file.path).startswith(ZIP_SIGNATURES):
        return xls_sheets(file.path, allowance, file.scratch)
    archive = stack.enter_context(open_archive(file.path, file.name))
    limits.check_file_size(file.name, archive.unpacked_bytes, packed_bytes=file.packed_bytes)
    parts = XmlParts(archive, allowance)
    main_part = next(filter(XLSX_MAIN_PART.fullmatch, parts.names), None)
    return XlsxWorkbook(parts, main_part).sheets() if main_part else ods_sheets(parts, file.scratch)


def _named(sheets: list[Sheet], title: str, name: str) -> Sheet:
    for sheet in sheets:
        if sheet.title.strip().casefold() == title.strip().casefold():
            return sheet
    raise UroadError(f"{name} has no sheet {title!r}. Give --sheet one of: {_titles(sheets)}.")


def _choose(sheets: list[Sheet], name: str, is_header: HeaderTest | None, notify: Callable[[str], None]) -> Sheet:
    visible = [sheet for sheet in sheets if sheet.visible]
    if not visible:
        raise UroadError(f"{name} has no visible sheet. Name a hidden one with --sheet.")
    if len(visible) == 1:
        return visible[0]
    judged = [(sheet, *sheet.judge(is_header)) for sheet in visible]
    filled = [sheet for sheet, is_filled, _ in judged if is_filled]
    fitting = [sheet for sheet, _, has_header in judged if has_header] or filled or visible[:1]
    if len(fitting) > 1:
        raise UroadError(f"{name} has several sheets that could be meant: {_titles(fitting)}. Choose one with --sheet.")
    if len(filled) > 1:
        notify(f"{name}: reading the sheet {fitting[0].title!r}. Choose another with --sheet.")
    return fitting[0]


def _titles(sheets: list[Sheet]) -> str:
    return ", ".join(repr(sheet.title) for sheet in sheets)
