"""Reads text files: their lines, their encoding, and the tables that they hold as CSV, TSV or JSON Lines."""

import codecs
import csv
import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from uroad_db.errors import UroadError
from uroad_db.feedback import Notify
from uroad_db.importing.formats import limits
from uroad_db.importing.formats.cells import Cell, Row, UnreadableLine


@dataclass(frozen=True)
class TextFile:
    path: Path
    name: str
    encoding: str

    def lines(self) -> Iterator[str]:
        """Yields each line with its ending, which is LF, CRLF or CR."""
        with self.path.open(encoding=self.encoding, newline="") as file:
            number = 0
            try:
                while line := file.readline(limits.MAX_ROW_CHARS + 1):
                    number += 1
                    if len(line) > limits.MAX_ROW_CHARS:
                        raise limits.over_limit(self.name, number, "characters in a row", limits.MAX_ROW_CHARS)
                    # Files joined end to end keep their byte-order marks; DOS ends a file with Ctrl-Z.
                    yield line.lstrip("\ufeff\x1a")
            except UnicodeError:
                raise UroadError(
                    f"{self.name} is not valid {self.encoding} text at or after line {number + 1}. "
                    "Name its encoding with --encoding."
                ) from None

    def head(self) -> list[str]:
        """Returns the first few lines that are not blank, which are enough to tell the format."""
        head: list[str] = []
        chars = 0
        for number, line in enumerate(self.lines()):
            if line.strip():
                head.append(line)
                chars += len(line)
            if len(head) == 100 or chars > limits.MIB or number > limits.MAX_EMPTY_ROWS:
                break
        return head


# --- Detecting the encoding ---

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DEFAULT_CODE_PAGE = "cp1252"
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]
_SAMPLE_BYTES = 64 * 1024

_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_FIELD_BREAK = re.compile(rb'[,;\t\r\n"]')
# Signs that text is not Windows-1252: three accented letters in a row, a symbol inside a word, or an undefined byte.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[A-Za-z][£¥³¹¾¿¯±¼][A-Za-z]|\ufffd")

_UTF8_CHARACTER = rb"(?:[\xc2-\xdf]|[\xe0-\xef][\x80-\xbf]|[\xf0-\xf4][\x80-\xbf]{2})[\x80-\xbf]"
# Three valid UTF-8 characters in a row do not occur by chance in Windows-125x text. In Chinese or Thai they may.
_UTF8_WORD = re.compile(rb"(?:%b){3}" % _UTF8_CHARACTER)
# In Windows-1252 text, one UTF-8 character is proof if it shows as `Ã©`, `â€™`, or a capital and a symbol in a word.
_UTF8_IN_WESTERN = re.compile(
    rb"%b|[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x82][\x80-\xbf]|\xf0\x9f|[\xc4\xc5][\x80-\xbf][a-z]|[a-z][\xc4\xc5][\x80-\xbf]"
    % _UTF8_WORD.pattern
)


def detect_encoding(path: Path, name: str, *, declared: str | None, notify: Notify) -> str:
    """Returns a file's encoding: by its byte-order mark, or else as `declared`, or else by a guess from its bytes."""
    with path.open("rb") as file:
        head = file.read(_SAMPLE_BYTES)
    if declared is not None:
        try:
            "a".encode(declared)
        except (LookupError, ValueError):
            raise UroadError(f"--encoding {declared} is not known. Examples: utf-8, utf-16, cp1251.") from None
    marked = next((encoding for mark, encoding in _BYTE_ORDER_MARKS.items() if head.startswith(mark)), None)
    if encoding := marked or declared or _unmarked_utf16(head):
        return encoding
    if len(_CONTROL_BYTE.findall(head)) > max(4, len(head) // 20):
        raise UroadError(f"{name} is a binary file, not a table. Give CSV, TSV, a workbook or JSON Lines.")
    if _is_utf8(path):
        return "utf-8"
    fields = _non_ascii_fields(path)
    if _is_largely_utf8(fields) or _contains_utf8(path, code_page := _guess_code_page(fields)):
        raise UroadError(f"{name} mixes UTF-8 with another encoding. Save it as UTF-8, or give --encoding.")
    notify(f"{name} is not UTF-8; reading it as Windows-{code_page[2:]}. If that is wrong, give --encoding.")
    return code_page


def _unmarked_utf16(head: bytes) -> str | None:
    """Recognises UTF-16 without a byte-order mark: tables are mostly ASCII, so every other byte is zero."""
    even_zeros, odd_zeros = head[0::2].count(0), head[1::2].count(0)
    if max(even_zeros, odd_zeros) <= len(head) // 4 or min(even_zeros, odd_zeros) > len(head) // 50:
        return None
    return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"


def _is_utf8(path: Path) -> bool:
    try:
        with path.open(encoding="utf-8", newline="") as file:
            while file.read(limits.MIB):
                pass
    except UnicodeDecodeError:
        return False
    return True


def _non_ascii_fields(path: Path) -> list[bytes]:
    """Returns a sample of the fields that are not ASCII. Among all the digits and commas, they would barely show."""
    fields: dict[bytes, None] = {}
    for chunk in _non_ascii_chunks(path):
        fields |= {field[:1000]: None for field in _FIELD_BREAK.split(chunk) if not field.isascii()}
        if len(fields) >= 1000:
            break
    return list(fields)


def _non_ascii_chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(_SAMPLE_BYTES) + file.readline(_SAMPLE_BYTES):
            if not chunk.isascii():
                yield chunk


def _is_largely_utf8(fields: list[bytes]) -> bool:
    """Whether a third of the fields, or two thirds of their non-ASCII characters, are valid UTF-8.

    Text in a code page is valid UTF-8 only by chance, and seldom that often.
    """
    texts = [field.decode("utf-8", "replace") for field in fields]
    characters = [character for text in texts for character in text if not character.isascii()]
    whole_fields = sum("\ufffd" not in text for text in texts)
    return whole_fields * 3 >= len(fields) or characters.count("\ufffd") * 3 <= len(characters)


def _contains_utf8(path: Path, code_page: str) -> bool:
    if not code_page.startswith("cp125"):
        return False
    sign = _UTF8_IN_WESTERN if code_page == _DEFAULT_CODE_PAGE else _UTF8_WORD
    return any(map(sign.search, _non_ascii_chunks(path)))


def _guess_code_page(fields: list[bytes]) -> str:
    strange = sum(bool(_NOT_WESTERN.search(field.decode(_DEFAULT_CODE_PAGE, "replace"))) for field in fields)
    if strange * 5 < len(fields):
        return _DEFAULT_CODE_PAGE

    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(fields), cp_isolation=_CODE_PAGES).best()
    if best is None or _DEFAULT_CODE_PAGE in best.could_be_from_charset:
        return _DEFAULT_CODE_PAGE
    return "cp936" if best.encoding == "gbk" else best.encoding


# --- CSV and TSV ---

_DELIMITERS = ",;\t|"
_EXCEL_HINT = re.compile(r'"?sep=([^"\r\n])"?[,;\t]*\s*', re.IGNORECASE)  # A first line such as `sep=;`.
_LIKE_A_NAME = re.compile(rf"[^\w{_DELIMITERS}]{{0,3}}[^\W\d][^{_DELIMITERS}]{{0,80}}")


class DelimitedText:
    def __init__(self, text: TextFile, head: list[str]) -> None:
        # This setting holds for the whole process, so we never lower it.
        csv.field_size_limit(max(csv.field_size_limit(), 2 * limits.MAX_ROW_CHARS))
        self._text = text
        hint = _EXCEL_HINT.fullmatch(head[0]) if head else None
        self._hint_line = hint[0] if hint else None
        self._delimiter = hint[1] if hint else max(_DELIMITERS, key=lambda mark: _delimiter_score(head, mark))

    def rows(self) -> Iterator[Row]:
        row_lines: list[str] = []
        row_chars = 0
        start = 1

        def feed() -> Iterator[str]:
            nonlocal row_chars
            for line in self._text.lines():
                row_chars += len(line)
                if row_chars > limits.MAX_ROW_CHARS:
                    what = "characters in a row (is a quote left open?)"
                    raise limits.over_limit(self._text.name, start, what, limits.MAX_ROW_CHARS)
                row_lines.append(line)
                yield line

        for cells in csv.reader(feed(), delimiter=self._delimiter, skipinitialspace=True):
            if len(row_lines) > 1:
                self._check_quotes(row_lines, start)
            if row_chars > limits.MAX_FIELD_CHARS and max(map(len, cells)) > limits.MAX_FIELD_CHARS:
                raise limits.over_limit(self._text.name, start, "characters in a field", limits.MAX_FIELD_CHARS)
            if row_lines[0] != self._hint_line:
                yield cast("Row", (start, cells))
            start += len(row_lines)
            row_lines.clear()
            row_chars = 0

    def _check_quotes(self, row_lines: list[str], start: int) -> None:
        """Refuses bad quoting in a row of several lines, where a quote left open would silently swallow other rows."""
        try:
            list(csv.reader(row_lines, delimiter=self._delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            raise UroadError(
                f'{self._text.name}, line {start}: a quote (") is not closed at the end of its cell.'
            ) from None


def _delimiter_score(head: list[str], delimiter: str) -> int:
    """Scores a delimiter by the best header that it gives: its count of names, times the count of rows of its width.

    Simply counting delimiters would be misled by decimal commas, geometries and titles.
    """
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(csv.reader(head, delimiter=delimiter, skipinitialspace=True))
    widths = Counter(map(len, rows))
    names = ((row, sum(bool(_LIKE_A_NAME.fullmatch(cell)) for cell in row[:100])) for row in rows if len(row) > 1)
    return max((count * widths[len(row)] for row, count in names), default=0)


# --- JSON Lines ---


class JsonLines:
    """A file with a JSON object on each line. Its header is every key that any object has.

    With `is_array`, the lines lie between the brackets of an array, which is how `--format json` prints a list.
    """

    def __init__(self, text: TextFile, *, is_array: bool = False) -> None:
        self._text = text
        self._is_array = is_array

    def rows(self) -> Iterator[Row]:
        yield 1, list(self._keys)
        for number, line in enumerate(self._lines(), start=1):
            record = _parse_json_object(line)
            yield number, [UnreadableLine(line.strip())] if record is None else list(map(record.get, self._keys))

    def _lines(self) -> Iterator[str]:
        return self._lines_of_array() if self._is_array else self._text.lines()

    def _lines_of_array(self) -> Iterator[str]:
        last = ""
        for line in map(str.strip, self._text.lines()):
            last = line or last
            yield "" if line in ("[", "]") else line.removesuffix(",")
        if last != "]":
            raise UroadError(
                f"{self._text.name} is cut short: its JSON array does not end with ] on a line of its own."
            )

    @cached_property
    def _keys(self) -> tuple[str, ...]:
        keys: dict[str, object] = {}
        empty_lines = key_chars = 0
        size_bytes = self._text.path.stat().st_size
        for number, line in enumerate(self._lines(), start=1):
            record = _parse_json_object(line)
            if record:
                key_chars += sum(len(key) for key in record if key not in keys)
                keys |= dict.fromkeys(record)
            else:
                empty_lines += 1
            if empty_lines > limits.MAX_EMPTY_ROWS:
                raise limits.over_limit(self._text.name, number, "empty rows", limits.MAX_EMPTY_ROWS)
            if len(keys) > limits.MAX_COLUMNS:
                raise limits.over_limit(self._text.name, number, "columns", limits.MAX_COLUMNS)
            if key_chars > limits.MAX_ROW_CHARS:
                raise limits.over_limit(self._text.name, number, "characters in all keys", limits.MAX_ROW_CHARS)
            limits.check_cells(self._text.name, number, number * len(keys), size_bytes)
        return tuple(keys)


def _dict_of_unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        raise ValueError("a key is repeated")
    return record


_DECODER = json.JSONDecoder(object_pairs_hook=_dict_of_unique_keys)


def _parse_json_object(line: str) -> dict[str, Cell] | None:
    if not line.lstrip().startswith("{"):
        return None
    try:
        return {key: _json_cell(value) for key, value in _DECODER.decode(line.strip()).items()}
    except (ValueError, RecursionError):
        return None


def _json_cell(value: Cell | list[Any] | dict[str, Any]) -> Cell:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, (list, dict)) else value
