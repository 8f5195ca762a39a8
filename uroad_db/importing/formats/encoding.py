"""Finds the encoding of a text file."""

import codecs
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from uroad_db.errors import UroadError
from uroad_db.importing.formats.limits import MIB

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = {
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
# What Western text does not do: run three accented letters together, or put a symbol inside a word.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[A-Za-z][£¥³¹¾¿¯±¼][A-Za-z]|\ufffd")

_UTF8_CHARACTER = rb"(?:[\xc2-\xdf]|[\xe0-\xef][\x80-\xbf]|[\xf0-\xf4][\x80-\xbf]{2})[\x80-\xbf]"
# No text in an alphabet's code page holds three characters of UTF-8 in a row. Chinese or Thai may, by chance.
_UTF8_WORD = re.compile(rb"(?:%b){3}" % _UTF8_CHARACTER)
# In Western text one is enough, where it would read as `Ã©` or `â€™`, or as a capital and a symbol inside a word.
_UTF8_IN_WESTERN = re.compile(
    rb"%b|[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x82][\x80-\xbf]|\xf0\x9f|[\xc4\xc5][\x80-\xbf][a-z]|[a-z][\xc4\xc5][\x80-\xbf]"
    % _UTF8_WORD.pattern
)


def detect_encoding(path: Path, name: str, *, declared: str | None, notify: Callable[[str], None]) -> str:
    """A byte-order mark decides, then the declared encoding, then the bytes themselves."""
    with path.open("rb") as file:
        head = file.read(_SAMPLE_BYTES)
    if declared is not None:
        _check_known(declared)
    marked = next((encoding for mark, encoding in _MARKS.items() if head.startswith(mark)), None)
    if encoding := marked or declared or _unmarked_utf16(head):
        return encoding
    if len(_CONTROL_BYTE.findall(head)) > max(4, len(head) // 20):
        raise UroadError(f"{name} is a binary file, not a table. Give CSV, TSV, a workbook or JSON Lines.")
    if _is_utf8(path):
        return "utf-8"
    fields = _non_ascii_fields(path)
    if _is_largely_utf8(fields) or _holds_utf8(path, code_page := _code_page(fields)):
        raise UroadError(f"{name} mixes UTF-8 with another encoding. Save it as UTF-8, or give --encoding.")
    notify(f"{name} is not UTF-8; reading it as Windows-{code_page[2:]}. If that is wrong, give --encoding.")
    return code_page


def _check_known(encoding: str) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise UroadError(f"--encoding {encoding} is not known. Examples: utf-8, utf-16, cp1251.") from None


def _unmarked_utf16(head: bytes) -> str | None:
    """Tables are mostly ASCII, which UTF-16 writes with a zero in every other byte."""
    even_zeros, odd_zeros = head[0::2].count(0), head[1::2].count(0)
    if max(even_zeros, odd_zeros) <= len(head) // 4 or min(even_zeros, odd_zeros) > len(head) // 50:
        return None
    return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"


def _is_utf8(path: Path) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        with path.open("rb") as file:
            while chunk := file.read(MIB):
                decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _non_ascii_fields(path: Path) -> list[bytes]:
    """A sample of the fields that tell encodings apart. Digits and commas would drown them."""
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
    """A code page's bytes are valid UTF-8 only by chance: seldom a whole field, or most of the characters."""
    texts = [field.decode("utf-8", "replace") for field in fields]
    characters = [character for text in texts for character in text if not character.isascii()]
    whole_fields = sum("\ufffd" not in text for text in texts)
    return whole_fields * 3 >= len(fields) or characters.count("\ufffd") * 3 <= len(characters)


def _holds_utf8(path: Path, code_page: str) -> bool:
    if not code_page.startswith("cp125"):
        return False
    sign = _UTF8_IN_WESTERN if code_page == _DEFAULT_CODE_PAGE else _UTF8_WORD
    return any(map(sign.search, _non_ascii_chunks(path)))


def _code_page(fields: list[bytes]) -> str:
    strange = sum(bool(_NOT_WESTERN.search(field.decode(_DEFAULT_CODE_PAGE, "replace"))) for field in fields)
    if strange * 5 < len(fields):
        return _DEFAULT_CODE_PAGE

    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(fields), cp_isolation=_CODE_PAGES).best()
    if best is None or _DEFAULT_CODE_PAGE in best.could_be_from_charset:
        return _DEFAULT_CODE_PAGE
    return "cp936" if best.encoding == "gbk" else best.encoding
