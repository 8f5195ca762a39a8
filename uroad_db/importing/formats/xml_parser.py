"""Streams the XML inside a workbook, in bounded memory."""

from collections.abc import Collection, Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from uroad_db.importing.formats import limits
from uroad_db.importing.formats.unpacking import Archive


class XmlParts:
    """Names lose their namespaces, which is all that sets Strict Open XML apart from the usual kind."""

    def __init__(self, archive: Archive, allowance: limits.Allowance) -> None:
        self.names = archive.parts.keys()
        self.allowance = allowance
        self._archive = archive

    def elements(self, part: str, records: Collection[str], *, tags: Collection[str] = ()) -> Iterator[Element]:
        """The elements named in `records`, whole, and those named in `tags`, without their content."""
        parser = _RecordParser(records, tags, self.allowance)
        for chunk in self._archive.chunks(part):
            yield from parser.feed(chunk)
        yield from parser.feed(b"")


def attributes(element: Element) -> dict[str, str]:
    """Without their prefixes. Of two that then have one name, the later wins."""
    return {name.rpartition(":")[2]: value for name, value in element.items()}


class _RecordParser:
    def __init__(self, records: Collection[str], tags: Collection[str], allowance: limits.Allowance) -> None:
        self._records, self._tags, self._allowance = records, tags, allowance
        self._found: list[Element] = []
        self._builder: TreeBuilder | None = None
        self._depth = self._record_depth = self._record_elements = self._chunk_elements = 0
        self._fed_bytes = self._record_start_byte = 0
        self._names: dict[str, str] = {}
        self._expat = expat.ParserCreate(intern=self._names)
        self._expat.buffer_text = True
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.StartDoctypeDeclHandler = self._refuse_doctype

    def feed(self, chunk: bytes) -> list[Element]:
        """The elements that this chunk completes. An empty chunk ends the document."""
        self._found, self._chunk_elements = [], 0
        self._expat.Parse(chunk, not chunk)
        self._fed_bytes += len(chunk)
        self._allowance.spend(items=self._chunk_elements)
        self._check_size()
        return self._found

    def _check_size(self) -> None:
        parsed_bytes = self._expat.CurrentByteIndex
        record_bytes = 0 if self._builder is None else parsed_bytes - self._record_start_byte
        for count, limit, what in (
            (self._record_elements, limits.MAX_XML_RECORD_ELEMENTS, "XML elements in one row or list of styles"),
            (record_bytes, limits.MAX_XML_RECORD_BYTES, "bytes in one row, text or list of styles"),
            (self._fed_bytes - parsed_bytes, limits.MAX_XML_TAG_BYTES, "bytes in an XML tag"),
            (self._depth, limits.MAX_XML_DEPTH, "levels of XML"),
            (len(self._names), limits.MAX_XML_NAMES, "different XML names"),
        ):
            if count > limit:
                raise limits.workbook_over_limit(self._allowance.name, what, limit)

    def _start(self, name: str, attrs: dict[str, str]) -> None:
        self._depth += 1
        self._chunk_elements += 1
        name = name.rpartition(":")[2]
        if self._builder is None:
            if name in self._tags:
                self._found.append(Element(name, attrs))
            if name not in self._records:
                return
            self._builder = TreeBuilder()
            self._expat.CharacterDataHandler = self._builder.data
            self._record_depth, self._record_elements = self._depth, 0
            self._record_start_byte = self._expat.CurrentByteIndex
        self._record_elements += 1
        self._builder.start(name, attrs)

    def _end(self, name: str) -> None:
        if self._builder is not None:
            element = self._builder.end(name.rpartition(":")[2])
            if self._depth == self._record_depth:
                self._found.append(element)
                self._builder = self._expat.CharacterDataHandler = None
        self._depth -= 1

    def _refuse_doctype(self, *_: object) -> None:
        """Its entities and default attributes could expand without bound, and no spreadsheet writes one."""
        raise ValueError("its XML has a DOCTYPE")
