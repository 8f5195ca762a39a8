"""However a file is damaged, it gives rows or a UroadError. Any other exception fails the test."""

import gzip
import io
import random
import re

import pytest

from tests.support.quick import sampled
from tests.support.sample_workbook import sample
from tests.support.table_files import parts_of, zipped
from uroad_db.errors import UroadError
from uroad_db.importing.formats import limits
from uroad_db.importing.formats.table import open_table

CSV = 'sep=;\nid;name;price\n007;"Zoë\n""Z""";1,5\n8;Иван;2\n'
JSON_LINES = b'{"id": "007", "at": [1.5, {"x": null}]}\n{"id": 8, "name": "Zo\\u00eb", "ok": true}\n'
FILES = {
    "csv": CSV.encode,
    "utf-16": lambda: CSV.encode("utf-16"),
    "cp1251": lambda: CSV.encode("cp1251", "replace"),
    "json lines": lambda: JSON_LINES,
    "gzip": lambda: gzip.compress(CSV.encode(), mtime=0),
    "zip": lambda: zipped({"a.csv": CSV}),
    "xls": lambda: sample("xls"),
}
ODD_VALUES = [b"", b"0", b"-1", b"1e999", b"nan", b"9" * 30, b"A0:ZZZZ9", b"PT", b"d", b"s", b"true", b"\xff", b'"']
XML_VALUE = re.compile(rb'(?<==")(?!http|urn)[^"]*|(?<=<v>)[^<]*')
XML_ATTRIBUTE_OR_EMPTY_ELEMENT = re.compile(rb' (?!xmlns)[\w:-]+="[^"]*"|<[^<>]*/>')
PARTS_THAT_ARE_READ = re.compile(r"content|styles|workbook|sheet\d|sharedStrings")


def mutate_bytes(data, rng):
    start = rng.randrange(len(data))
    end = start + rng.choice([1, 1, 2, 4, 16])
    if rng.random() < 0.6:  # Binary formats get further when their offsets stay true.
        return data[:start] + rng.choice([rng.randbytes(16), bytes(16), b"\xff" * 16])[: end - start] + data[end:]
    return data[:start] + rng.choice([*ODD_VALUES, data[start:end] * 50]) + rng.choice([data[end:], b""])


def mutate_xml(data, rng):
    """Mostly leaves it well formed, so that the damage reaches the code behind the XML parser."""
    pattern, fillings = rng.choice([(XML_VALUE, ODD_VALUES)] * 2 + [(XML_ATTRIBUTE_OR_EMPTY_ELEMENT, [b""])])
    found = rng.choice(list(pattern.finditer(data)))
    return data[: found.start()] + rng.choice(fillings) + data[found.end() :]


def is_read(data, sheet=None):
    try:
        with open_table(io.BytesIO(data), notify=lambda _: None, sheet=sheet) as table:
            lines = [line for line, _ in table.rows()]
    except UroadError as error:
        assert "the input" in str(error)
        return False
    assert lines == sorted(lines)
    return True


@pytest.mark.parametrize("file_format", FILES)
def test_damaged_bytes(file_format, monkeypatch):
    monkeypatch.setattr(limits, "XLS_CPU_SECONDS", 1)
    rng, data = random.Random(file_format), FILES[file_format]()
    count, sheet = (12, "Values") if file_format == "xls" else (300, None)  # Each xls takes a process.
    rounds = sampled(range(count), quick=count // 3)
    assert True in {is_read(mutate_bytes(data, rng), sheet) for _ in rounds}


@pytest.mark.parametrize("file_format", ["xlsx", "strict", "ods"])
def test_damaged_xml(file_format):
    rng = random.Random(file_format)
    parts = {name: xml for name, xml in parts_of(sample(file_format)).items() if PARTS_THAT_ARE_READ.search(name)}
    outcomes = set()
    for _ in sampled(range(80), quick=20):
        damaged = {name: mutate_xml(xml, rng) if rng.random() < 0.5 else xml for name, xml in parts.items()}
        outcomes.add(is_read(zipped(damaged), rng.choice(["Values", "Merged", "Titled", "Hidden"])))
    assert outcomes == {True, False}
