"""Small files that stand for huge ones. The limits are lowered, so that the files are quick to make."""

import gzip
import json
import struct

import pytest

from tests.support.sample_workbook import sample
from tests.support.table_files import ods_of, read, xlsx_of, zipped
from uroad_db.errors import UroadError
from uroad_db.importing.formats import limits
from uroad_db.importing.formats.cells import UnreadableLine

LOWERED = {
    "FREE_EXPANSION_BYTES": 2 * limits.MIB,
    "MAX_CELLS": 1_000_000,
    "MAX_ROW_CHARS": 200_000,
    "MAX_SHARED_TEXT_BYTES": 500_000,
    "MAX_XML_RECORD_ELEMENTS": 30_000,
    "MAX_XML_RECORD_BYTES": 600_000,
    "MAX_XML_TAG_BYTES": 100_000,
    "MAX_ZIP_DIRECTORY_BYTES": 300_000,
    "MAX_MERGED_RANGES": 1000,
    "MAX_SHEETS": 100,
    "MAX_XLS_MEMORY_BYTES": 100 * limits.MIB,
    "XLS_CPU_SECONDS": 1,
}
ONE = "<c><v>1</v></c>"
SHARED = '<c t="s"><v>0</v></c>'
ODS_ONE = '<table-cell value-type="float" value="1" number-columns-repeated="{}"/>'


@pytest.fixture(autouse=True)
def lowered_limits(monkeypatch):
    for name, value in LOWERED.items():
        monkeypatch.setattr(limits, name, value)


def text(chars):
    return f"<si><t>{'x' * chars}</t></si>"


def json_line(keys):
    return json.dumps(dict.fromkeys(keys, 1)).encode() + b"\n"


def xls_that_links_in_a_circle():
    data = bytearray(sample("xls"))
    (short_links_sector,) = struct.unpack_from("<i", data, 60)
    struct.pack_into("<i", data, 56, len(data))  # Every stream now counts as short, and xlrd does not check those.
    struct.pack_into("<128i", data, 512 + 512 * short_links_sector, *[0] * 128)
    return bytes(data)


REFUSED = {
    "cells in a row": ("elements in one row", lambda: xlsx_of(f"<row>{'<c/>' * 100_000}</row>")),
    "columns": ("16,384 columns", lambda: xlsx_of(f"<row>{ONE * 2}<c r='XFE1'><v>1</v></c></row>")),
    "styles": ("list of styles", lambda: xlsx_of(styles=f"<cellXfs>{'<xf/>' * 100_000}</cellXfs>")),
    "fonts": ("expands", lambda: xlsx_of(styles=f"<fonts>{'<font/>' * 120_000}</fonts>")),
    "empty rows": ("expands", lambda: xlsx_of("<row/>" * 120_000)),
    "gaps": ("cells, counting", lambda: xlsx_of("<row><c r='XFD1'><v>1</v></c></row>" + f"<row>{ONE}</row>" * 100)),
    "sheets": ("100 sheets", lambda: xlsx_of(sheets=101)),
    "one part for many sheets": ("expands", lambda: xlsx_of("<row/>" * 5000, sheets=50)),
    "many texts": ("expands", lambda: xlsx_of(texts="<si/>" * 120_000)),
    "long texts": ("bytes of text", lambda: xlsx_of(texts=text(100_000) * 6)),
    "one long text": ("bytes in one row, text", lambda: xlsx_of(texts=text(1_000_000))),
    "a text down a column": ("expands", lambda: xlsx_of(f"<row>{SHARED}</row>" * 100, texts=text(100_000))),
    "a text along a row": ("characters in a row", lambda: xlsx_of(f"<row>{SHARED * 3}</row>", texts=text(100_000))),
    "a merged text": (
        "expands",
        lambda: xlsx_of(
            f"<row>{SHARED}</row>" + f"<row><c/>{ONE}</row>" * 100,
            texts=text(100_000),
            after="<mergeCell ref='A1:A999'/>",
        ),
    ),
    "merged ranges": (
        "merged ranges",
        lambda: xlsx_of(after="".join(f"<mergeCell ref='A{row}:B{row}'/>" for row in range(1, 1002))),
    ),
    "nested XML": ("levels of XML", lambda: xlsx_of("<a>" * 100_000)),
    "nested XML that closes again": ("100 levels of XML", lambda: xlsx_of("<a>" * 99 + "</a>" * 99)),
    "a long tag": ("in an XML tag", lambda: xlsx_of(f"<row a='{'x' * 600_000}'/>")),
    "XML names": ("XML names", lambda: xlsx_of("".join(f"<a{number}/>" for number in range(10_001)))),
    "XML entities": ("DOCTYPE", lambda: zipped({"content.xml": '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'})),
    "ods rows": (
        "expands",
        lambda: ods_of(f'<table-row number-rows-repeated="{10**30}">{ODS_ONE.format(1)}</table-row>'),
    ),
    "ods columns": ("16,384 columns", lambda: ods_of(f"<table-row>{ODS_ONE.format(20_000)}</table-row>")),
    "ods cells": ("expands", lambda: ods_of(f"<table-row>{ODS_ONE.format(16_000)}</table-row>" * 10)),
    "ods spaces": (
        "in a field",
        lambda: ods_of(f'<table-row><table-cell><p><s c="{10**12}"/></p></table-cell></table-row>'),
    ),
    "xls": ("went over the limit", xls_that_links_in_a_circle),
    "zip": ("expands", lambda: zipped({"a.csv": bytes(3 * limits.MIB)})),
    "zip in zip": ("expands", lambda: zipped({"a": zipped({"b": b"a,b\n" * limits.MIB})})),
    "files in a zip": ("too many files", lambda: zipped({f"{number:0200}": "" for number in range(1500)})),
    "JSON keys, then nothing": ("cells, counting", lambda: json_line(range(16_000)) + b"{}\n" * 100),
    "JSON keys, then little": ("cells, counting", lambda: json_line(range(16_000)) + json_line([0]) * 100),
    "long JSON keys": ("all keys", lambda: gzip.compress(b"".join(json_line([key * 90_000]) for key in "abc"))),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_would_exhaust_the_machine_is_refused(case):
    message, make = REFUSED[case]
    with pytest.raises(UroadError, match=message):
        read(make())


def test_a_cell_in_the_far_corner_is_one_row():
    rows = read(xlsx_of(f'<row>{ONE}</row><row r="1048576"><c r="XFD1048576"><v>2</v></c></row>'))
    assert rows == [(1, [1]), (1_048_576, [None] * 16_383 + [2])]


def test_a_range_merged_over_the_whole_sheet_fills_only_the_table():
    data = xlsx_of(f"<row>{ONE * 2}</row><row><c><v>2</v></c></row>", after="<mergeCell ref='A2:XFD1048576'/>")
    assert read(data) == [(1, [1, 1]), (2, [2, 2])]


def test_empty_ods_repeats_cost_nothing():
    empty = f'<table-row number-rows-repeated="{10**9}"><table-cell number-columns-repeated="{10**9}"/></table-row>'
    assert read(ods_of(f"<table-row>{ODS_ONE.format(1)}</table-row>{empty}")) == [(1, [1])]


def test_deeply_nested_json_is_one_unreadable_line():
    rows = read(b'{"a": 1}\n{"a": ' + b"[" * 90_000 + b"]" * 90_000 + b"}\n")
    assert rows[:2] == [(1, ["a"]), (1, [1])]
    assert isinstance(rows[2][1][0], UnreadableLine)
