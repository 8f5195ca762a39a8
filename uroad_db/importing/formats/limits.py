"""Limits on a table's size. They are far above real use, and stop a damaged or hostile file early."""

from uroad_db.errors import UroadError

MIB = 2**20

MAX_FILE_BYTES = 4096 * MIB
MAX_ROWS = 50_000_000
# Excel can save all 1,048,576 rows of a sheet, used or not.
MAX_EMPTY_ROWS = 1_100_000
MAX_TITLE_ROWS = 50  # Above the header.
MAX_COLUMNS = 16_384
MAX_ROW_CHARS = 8 * MIB
MAX_FIELD_CHARS = 4 * MIB
# Empty cells count, although they may take no room in the file. A text file of more bytes may have one cell per byte.
MAX_CELLS = 50_000_000

# Real tables compress 3 to 30 times. Up to the free size, a file may expand any number of times.
MAX_EXPANSION = 200
FREE_EXPANSION_BYTES = 32 * MIB
# A cell or an XML element takes time to read however short it is, so it counts as this many bytes beside its text.
ITEM_BYTES = 20
MAX_PACKINGS = 2  # Layers of zip or gzip, one inside another.

# Limits on what is held in memory. An XML record is a row, a shared string or a list of styles.
MAX_ZIP_DIRECTORY_BYTES = 16 * MIB
MAX_SHEETS = 10_000
MAX_MERGED_RANGES = 1_000_000
MAX_SHARED_TEXT_BYTES = 256 * MIB
MAX_XML_RECORD_ELEMENTS = 500_000
MAX_XML_RECORD_BYTES = 32 * MIB
MAX_XML_TAG_BYTES = MIB
MAX_XML_DEPTH = 100
MAX_XML_NAMES = 10_000

MAX_XLS_MEMORY_BYTES = 1024 * MIB
XLS_CPU_SECONDS = 5
XLS_CPU_SECONDS_PER_MIB = 2


def check_file_size(name: str, size_bytes: int, *, packed_bytes: int | None = None) -> None:
    if size_bytes > MAX_FILE_BYTES:
        raise UroadError(f"{name} is over the size limit of {MAX_FILE_BYTES // MIB:,} MiB. Split it.")
    if packed_bytes is not None:
        expansion_allowance(name, packed_bytes).spend(size_bytes)


def check_cells(name: str, line: int, cell_count: int, size_bytes: int) -> None:
    if cell_count > MAX_CELLS and cell_count > size_bytes:
        raise over_limit(name, line, "cells, counting the empty ones", max(MAX_CELLS, size_bytes))


class Allowance:
    """How much more work one file may cause. It keeps the work of reading in proportion to the file's size."""

    def __init__(self, name: str, amount: int, refusal: str) -> None:
        self.name = name
        self._left = amount
        self._refusal = refusal

    def spend(self, amount: int = 0, *, items: int = 0) -> None:
        """Refuses the file once nothing is left. Each of `items` costs `ITEM_BYTES`."""
        self._left -= amount + items * ITEM_BYTES
        if self._left < 0:
            raise UroadError(f"{self.name} {self._refusal}")


def expansion_allowance(name: str, packed_bytes: int) -> Allowance:
    """Returns an allowance of the bytes that a table may expand to.

    A few bytes can stand for any amount: by compression, by a count of repeats, by a merged range, or by pointing
    many cells at one text. Code that expands any of these spends from the allowance.
    """
    refusal = (
        f"expands to over {MAX_EXPANSION} times its size, which is the limit. "
        "If it is a real table, give it as uncompressed CSV."
    )
    return Allowance(name, max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed_bytes), refusal)


def over_limit(name: str, line: int, what: str, limit: int) -> UroadError:
    return UroadError(f"{name}, line {line}: over the limit of {limit:,} {what}.")


def workbook_over_limit(name: str, what: str, limit: int) -> UroadError:
    return UroadError(f"{name} is over the limit of {limit:,} {what}. If it is a real table, save it as CSV.")
