"""Reads a table from CSV, TSV, a workbook or JSON Lines, packed or not. Start at `open_table`, in table.py.

This package gives rows of cells. What the columns mean is for its callers to say.
"""

from uroad_db.importing.formats.cells import (
    AmbiguousNumberError,
    Cell,
    DecimalMark,
    Row,
    UnreadableLine,
    cell_text,
    decimal_mark_of,
    normalise_header,
    parse_decimal,
    parse_number,
)
from uroad_db.importing.formats.table import open_table

__all__ = [
    "AmbiguousNumberError",
    "Cell",
    "DecimalMark",
    "Row",
    "UnreadableLine",
    "cell_text",
    "decimal_mark_of",
    "normalise_header",
    "open_table",
    "parse_decimal",
    "parse_number",
]
