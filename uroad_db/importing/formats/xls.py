"""Reads xls workbooks: Excel's binary format of 2003 and before.

xlrd trusts the counts and links in a file, so one wrong byte can make it loop or fill the memory. It therefore
runs in a process of its own, xls_process.py, with limits on CPU time and memory.
"""

import json
import subprocess
import sys
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from uroad_db.errors import UroadError
from uroad_db.importing.formats import limits, sheet
from uroad_db.importing.formats.cells import Cell
from uroad_db.importing.formats.sheet import MergedRange, NumberFormat, SheetItem, Spool, StoredRow, StoredSheet

_PROGRAM = Path(__file__).with_name("xls_process.py")


def xls_sheets(path: Path, allowance: limits.Allowance, scratch: Path) -> Iterator[StoredSheet]:
    with closing(_records(path, allowance)) as all_records:
        for _, records in groupby(all_records, itemgetter(0)):
            yield _sheet(records, scratch)


def _sheet(records: Iterator[list[Any]], scratch: Path) -> StoredSheet:
    _, _, title, visible, from_1904 = next(records)
    return StoredSheet(title, visible, Spool((_stored(record, from_1904) for record in records), scratch).__iter__)


def _records(path: Path, allowance: limits.Allowance) -> Generator[list[Any], None, None]:
    cpu_seconds = limits.XLS_CPU_SECONDS + limits.XLS_CPU_SECONDS_PER_MIB * path.stat().st_size // limits.MIB
    # -P keeps this folder's modules from standing in for the standard library's.
    command = [sys.executable, "-P", str(_PROGRAM), str(path), str(limits.MAX_XLS_MEMORY_BYTES), str(cpu_seconds)]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        try:
            for line in process.stdout or ():
                if not line.endswith(b"\n"):  # The process was stopped part way.
                    break
                allowance.spend(len(line), items=1)
                record = json.loads(line)
                if record[1] == "damaged":
                    raise ValueError(record[2])
                yield record
            if process.wait():
                raise UroadError(
                    f"{allowance.name} is damaged, or too large: reading it went over the limit of {cpu_seconds} "
                    f"seconds or {limits.MAX_XLS_MEMORY_BYTES // limits.MIB:,} MiB. Save it as xlsx or CSV."
                )
        finally:
            process.kill()


def _stored(record: list[Any], from_1904: bool) -> SheetItem:
    _, kind, *fields = record
    if kind == "merged":
        return MergedRange(*fields)
    number, cells, hidden = fields
    return StoredRow(number, {column: _value(value, code, from_1904) for column, value, code in cells}, hidden)


def _value(value: str | float, code: str | int, from_1904: bool) -> Cell:
    if isinstance(value, str | bool):
        return value
    number_format = NumberFormat.of_code(code if isinstance(code, str) else sheet.BUILT_IN_CODES.get(code, ""))
    return sheet.number_cell(value, number_format, from_1904=from_1904)
