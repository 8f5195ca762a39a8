import gzip
import struct
import zipfile

import pytest

from tests.support.sample_workbook import FORMATS, sample
from tests.support.table_files import read, zipped
from uroad_db.errors import UroadError

CSV = b"id,name\n1,x\n"
PACKINGS = {
    "zip": lambda data: zipped({"table": data}),
    "zip from a Mac": lambda data: zipped({"a/": "", "a/t": data, "a/.DS_Store": "x", "__MACOSX/a/._t": "x"}),
    "gzip in zip": lambda data: zipped({"table.gz": gzip.compress(data)}),
    "zip in gzip": lambda data: gzip.compress(zipped({"table": data})),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_a_packed_table_is_the_table(packing):
    assert read(PACKINGS[packing](CSV)) == [(1, ["id", "name"]), (2, ["1", "x"])]


@pytest.mark.parametrize("file_format", FORMATS)
def test_a_workbook_may_be_zipped(file_format):
    assert read(zipped({"book": sample(file_format)}), sheet="Secret") == [(1, ["secret"])]


def with_directory_field(offset, value):
    data = bytearray(zipped({"a.csv": CSV * 1000}))
    struct.pack_into("<H", data, data.index(b"PK\x01\x02") + offset, value)
    return bytes(data)


REFUSED = {
    r"2 files \('a.csv', 'b.csv'\)": lambda: zipped({"a.csv": CSV, "b.csv": CSV}),
    "empty zip": lambda: zipped({}),
    "with a password": lambda: with_directory_field(8, 1),
    "damaged.*CRC": lambda: with_directory_field(24, 10),  # It declares fewer bytes than it holds.
    "incomplete workbook or zip": lambda: zipped({"a.csv": CSV})[:-30],
    "Deflate": lambda: zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2),
    "more than 2 times": lambda: zipped({"a": zipped({"b": gzip.compress(CSV)})}),
    r"\.xlsb": lambda: zipped({"xl/workbook.bin": "", "xl/styles.bin": ""}),
    "not a spreadsheet": lambda: zipped({"content.xml": "<document><body><text/></body></document>"}),
    "damaged workbook, or has a password": lambda: b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "damaged workbook": lambda: zipped({"xl/workbook.xml": "<"}),
    "incomplete gzip": lambda: gzip.compress(b"a,b\n" * 100)[:-9],
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause(message):
    with pytest.raises(UroadError, match=message):
        read(REFUSED[message]())
