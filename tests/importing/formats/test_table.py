import csv
import gzip
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.table_files import read, zipped
from uroad_db.errors import UroadError
from uroad_db.importing.formats import limits
from uroad_db.importing.formats.cells import UnreadableLine, normalise_header
from uroad_db.importing.formats.table import open_table


@settings(derandomize=True, deadline=None, database=None)
@given(
    rows=st.lists(st.lists(st.text('aé漢1,;\t"\n'), min_size=2, max_size=2), max_size=5),
    delimiter=st.sampled_from(",;\t"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_written_cells_come_back(rows, delimiter, line_end, encoding, pack):
    table = [["id", "name", "note"], *([f"r{n}", *row] for n, row in enumerate(rows))]
    text = io.StringIO(newline="")
    csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=csv.QUOTE_ALL).writerows(table)
    assert [cells for _, cells in read(pack(text.getvalue().encode(encoding)))] == table


@settings(derandomize=True, deadline=None, database=None, max_examples=200)
@given(st.sampled_from([b"", b"a,b\n", b'{"a":', b"\x1f\x8b", b"PK\x03\x04", b"\xff\xfe"]), st.binary())
def test_any_bytes_give_ordered_rows_or_a_refusal(prefix, data):
    try:
        lines = [line for line, _ in read(prefix + data)]
    except UroadError as error:
        assert "the input" in str(error)
    else:
        assert lines == sorted(lines)


def test_lines_are_where_rows_start():
    assert read(b'sep=;\na;b\n\n;\n"x\ny";1,5\nz;2\n') == [
        (2, ["a", "b"]),
        (5, ["x\ny", "1,5"]),
        (7, ["z", "2"]),
    ]


def test_commas_in_titles_and_cells_do_not_make_the_delimiter():
    rows = read(b"Roads, north, south, east\nid;length;geometry\n1;2,5;LINESTRING(1 2, 3 4, 5 6, 7 8)\n")
    assert rows[2] == (3, ["1", "2,5", "LINESTRING(1 2, 3 4, 5 6, 7 8)"])


def test_an_open_quote_does_not_swallow_rows():
    with pytest.raises(UroadError, match="line 2: a quote"):
        read(b'a,b\n1,"x\n2,y\n')


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("José Müller", "cp1252"), ("Иван Петров из Москвы", "cp1251"), ("山田太郎さんと鈴木さん", "cp932")],
)
def test_code_pages_are_read_with_a_notice(name, encoding):
    notices = []
    assert read(f"id,name\n1,{name}\n".encode(encoding), notices)[1] == (2, ["1", name])
    assert f"Windows-{encoding[2:]}" in notices[0]


MIXED = {
    "a stray byte in the only name": b"Nu\xeb " + "Dâdö-Tuçväbä".encode(),
    "a stray byte in Cyrillic": "Иван".encode() + b"\xff",
    "a character cut short": "山田太郎".encode()[:-1],
    "one accent of each kind": b"Zo\xeb " + "Müller".encode(),
    "a late name in UTF-8": "".join(f"José {n}\n" for n in range(20_000)).encode("cp1252") + "Zoë".encode(),
    "a few Russian names in UTF-8": "\n".join(["Иван Петров", "Ольга Смирнова", "Пётр из Москвы", ""]).encode("cp1251")
    + "Анна".encode(),
}


@pytest.mark.parametrize("case", MIXED)
def test_mixed_encodings_are_refused(case):
    with pytest.raises(UroadError, match="mixes UTF-8"):
        read(b"name\n" + MIXED[case] + b"\n")


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16_needs_no_mark(encoding):
    assert read("id,é\n".encode(encoding)) == [(1, ["id", "é"])]


def test_a_declared_encoding_is_believed():
    assert read("a,Łódź\n".encode("cp1250"), encoding="cp1250") == [(1, ["a", "Łódź"])]


@pytest.mark.parametrize("encoding", ["utf-8", "klingon", "hex"])
def test_a_wrong_encoding_is_refused(encoding):
    with pytest.raises(UroadError, match="--encoding"):
        read(b"a,\xe9\n", encoding=encoding)


def test_json_lines_have_every_key_in_the_header():
    rows = read(b'# export\n{"a": 1}\n\n{"b": "x", "a": 2.5}\n{"a": 1, "a": 2}\n')
    assert [rows[0], *rows[2:4]] == [(1, ["a", "b"]), (2, [1, None]), (4, [2.5, "x"])]
    assert [line for line, cells in rows if isinstance(cells[0], UnreadableLine)] == [1, 5]


REFUSED = {
    "binary": lambda: bytes(range(256)),
    "one JSON document": lambda: b'[{"a": 1}]',
    "mixes UTF-8": lambda: "é,".encode() + b"\xe9\n",
    "expands": lambda: gzip.compress(bytes(40 * limits.MIB)),
    "times its size": lambda: zipped({"xl/workbook.xml": bytes(40 * limits.MIB)}),
    "empty rows": lambda: gzip.compress(b"\n" * 20 * limits.MIB),
    "characters in a field": lambda: b"a," + b"x" * (limits.MAX_FIELD_CHARS + 1),
    "characters in a row": lambda: b"x" * (limits.MAX_ROW_CHARS + 1),
    "quote left open": lambda: b'a,"' + (b"x" * 1023 + b"\n") * 9000,
    "columns": lambda: b"a," * 20_000,
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause(message):
    with pytest.raises(UroadError, match=message):
        read(REFUSED[message]())


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(UroadError, match="No such file"), open_table(tmp_path / "gone.csv", notify=print):
        pass


def test_a_megabyte_fits_in_a_field():
    geometry = "1 2," * (limits.MIB // 4)
    assert read(f'id,geometry\n1,"{geometry}"\n'.encode())[1] == (2, ["1", geometry])


@pytest.mark.parametrize("header", [" Origin  Lon ", "originLon", "ORIGIN-LON", "origin.lon*"])
def test_headers_normalise(header):
    assert normalise_header(header) == "origin_lon"
