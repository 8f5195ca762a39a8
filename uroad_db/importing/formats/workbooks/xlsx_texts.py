"""The text of an xlsx workbook's cells."""

import re
from array import array
from xml.etree.ElementTree import Element

from uroad_db.importing.formats import limits
from uroad_db.importing.formats.workbooks.xml_parts import XmlParts

_ESCAPED_CHARACTER = re.compile("_x([0-9A-Fa-f]{4})_")


class SharedTexts:
    """Held as one run of UTF-8, since millions of short strings would take many times their size."""

    def __init__(self, parts: XmlParts, part: str | None) -> None:
        self._allowance = parts.allowance
        self._utf8 = bytearray()
        self._ends = array("I", [0])
        for item in parts.elements(part, {"si"}) if part else ():
            self._utf8 += rich_text(item).encode(errors="surrogatepass")
            self._ends.append(len(self._utf8))
            if len(self._utf8) + len(self._ends) * self._ends.itemsize > limits.MAX_SHARED_TEXT_BYTES:
                raise limits.workbook_over_limit(parts.allowance.name, "bytes of text", limits.MAX_SHARED_TEXT_BYTES)

    def get(self, index: int) -> str:
        if not 0 <= index < len(self._ends) - 1:
            raise ValueError("a cell's text is missing")
        start, end = self._ends[index], self._ends[index + 1]
        self._allowance.spend(end - start)
        return self._utf8[start:end].decode(errors="surrogatepass")


def rich_text(item: Element) -> str:
    """Plain or in runs of several fonts, but without the reading that Japanese text carries."""
    return "".join(unescaped(run.findtext("t") or "") for run in (item, *item.findall("r")))


def unescaped(text: str) -> str:
    """Any character may be stored by its UTF-16 code, as a carriage return must be: `_x000D_`."""
    if "_x" not in text:
        return text
    units = _ESCAPED_CHARACTER.sub(lambda found: chr(int(found[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")  # Joins an emoji's two codes.
