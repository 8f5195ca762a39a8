"""Parses XML as a stream, in bounded memory. Workbooks, OpenStreetMap files and GraphML all go through `XmlParser`."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from uroad_db.importing.formats import limits
from uroad_db.importing.formats.unpacking import Archive


class XmlParser(ABC):
    """Calls `start` and `end` for each element, and refuses XML that would take unbounded memory or time.

    Element names lose their namespace prefix. A token is one tag with its attributes, one comment, or a text that
    `start` asks for. A refusal is a ValueError that gives the reason, unless a subclass words its own.
    """

    def __init__(self, *, max_depth: int, max_token_bytes: int) -> None:
        self.depth = 0
        self._max_depth, self._max_token_bytes = max_depth, max_token_bytes
        self._fed_bytes = self._text_chars = 0
        self._keeps_text = False
        self._text: list[str] = []
        self._expat = expat.ParserCreate()
        self._expat.buffer_text = True
        self._expat.StartElementHandler = self._enter
        self._expat.EndElementHandler = self._leave
        self._expat.StartDoctypeDeclHandler = self._check_doctype

    @abstractmethod
    def start(self, name: str, attributes: dict[str, str]) -> bool:
        """Handles a start tag. Returns whether `end` needs the element's text."""

    @abstractmethod
    def end(self, name: str, text: str) -> None:
        """Handles an end tag. `text` is trimmed, and is empty unless `start` asked for it."""

    def feed(self, chunk: bytes) -> None:
        """Parses the next chunk. An empty chunk ends the document."""
        self._expat.Parse(chunk, not chunk)
        self._fed_bytes += len(chunk)
        # Expat buffers an unfinished token, and scans it again with every chunk.
        if chunk and self._fed_bytes - max(0, self._expat.CurrentByteIndex) > self._max_token_bytes:
            raise self._token_error()

    def _enter(self, name: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > self._max_depth:
            raise self._depth_error()
        if self.start(name.rpartition(":")[2] if ":" in name else name, attributes):
            self._keeps_text = True
            self._expat.CharacterDataHandler = self._add_text

    def _leave(self, name: str) -> None:
        text = ""
        if self._keeps_text:
            text = "".join(self._text).strip()
            self._keeps_text, self._text, self._text_chars = False, [], 0
            self._expat.CharacterDataHandler = None
        self.end(name.rpartition(":")[2] if ":" in name else name, text)
        self.depth -= 1

    def _add_text(self, text: str) -> None:
        self._text.append(text)
        self._text_chars += len(text)
        if self._text_chars > self._max_token_bytes:
            raise self._token_error()

    def _check_doctype(self, _name: str, _system_id: str | None, _public_id: str | None, has_rules: bool) -> None:
        if has_rules:
            raise ValueError("its DOCTYPE declares entities or defaults, which could expand without limit")

    def _depth_error(self) -> Exception:
        line = self._expat.CurrentLineNumber
        return ValueError(f"line {line} is over the limit of {self._max_depth} nested elements")

    def _token_error(self) -> Exception:
        line, mib = self._expat.CurrentLineNumber, self._max_token_bytes // limits.MIB
        return ValueError(f"line {line} is over the limit of {mib} MiB in one tag, comment or value")


class XmlParts:
    """The XML files inside an xlsx or ods workbook, which both formats call parts."""

    def __init__(self, archive: Archive, allowance: limits.Allowance) -> None:
        self.names = archive.parts.keys()
        self.allowance = allowance
        self._archive = archive

    def elements(self, part: str, records: Collection[str], *, tags: Collection[str] = ()) -> Iterator[Element]:
        """Yields the elements named in `records` with their content, and those named in `tags` without it."""
        parser = _RecordParser(records, tags, self.allowance)
        for chunk in self._archive.chunks(part):
            yield from parser.elements_in(chunk)
        yield from parser.elements_in(b"")


def attributes(element: Element) -> dict[str, str]:
    """Returns an element's attributes without namespace prefixes. If two then have the same name, the later wins."""
    return {name.rpartition(":")[2]: value for name, value in element.items()}


class _RecordParser(XmlParser):
    """Builds a tree for each record of a workbook, such as a row, and never for the whole document."""

    def __init__(self, records: Collection[str], tags: Collection[str], allowance: limits.Allowance) -> None:
        super().__init__(max_depth=limits.MAX_XML_DEPTH, max_token_bytes=limits.MAX_XML_TAG_BYTES)
        self._records, self._tags, self._allowance = records, tags, allowance
        self._found: list[Element] = []
        self._builder: TreeBuilder | None = None  # None between records.
        self._chunk_elements = self._record_elements = self._record_depth = self._record_start_byte = 0

    def elements_in(self, chunk: bytes) -> list[Element]:
        """Returns the wanted elements that this chunk completes."""
        self._found, self._chunk_elements = [], 0
        self.feed(chunk)
        self._allowance.spend(items=self._chunk_elements)
        record_bytes = 0 if self._builder is None else self._expat.CurrentByteIndex - self._record_start_byte
        for count, limit, what in (
            (self._record_elements, limits.MAX_XML_RECORD_ELEMENTS, "XML elements in one row or list of styles"),
            (record_bytes, limits.MAX_XML_RECORD_BYTES, "bytes in one row, text or list of styles"),
            (len(self._expat.intern), limits.MAX_XML_NAMES, "different XML names"),  # Expat keeps every name.
        ):
            if count > limit:
                raise limits.workbook_over_limit(self._allowance.name, what, limit)
        return self._found

    def start(self, name: str, attributes: dict[str, str]) -> bool:
        self._chunk_elements += 1
        if self._builder is None:
            if name in self._tags:
                self._found.append(Element(name, attributes))
            if name not in self._records:
                return False
            self._builder = TreeBuilder()
            self._expat.CharacterDataHandler = self._builder.data
            self._record_depth, self._record_elements = self.depth, 0
            self._record_start_byte = self._expat.CurrentByteIndex
        self._record_elements += 1
        self._builder.start(name, attributes)
        return False  # The builder takes the text straight from expat.

    def end(self, name: str, text: str) -> None:
        if self._builder is not None:
            element = self._builder.end(name)
            if self.depth == self._record_depth:
                self._found.append(element)
                self._builder = self._expat.CharacterDataHandler = None

    def _check_doctype(self, *_: object) -> None:
        """Refuses even a DOCTYPE that declares nothing, since no spreadsheet program writes one."""
        raise ValueError("its XML has a DOCTYPE")

    def _depth_error(self) -> Exception:
        return limits.workbook_over_limit(self._allowance.name, "levels of XML", self._max_depth)

    def _token_error(self) -> Exception:
        return limits.workbook_over_limit(self._allowance.name, "bytes in an XML tag", self._max_token_bytes)
