"""Streams an XML file, packed or not, within the limits."""

import zlib
from pathlib import Path
from xml.parsers import expat

from uroad_db.network.readers import limits


class XmlReader:
    """A subclass says what to do with each element. Names come without their prefix."""

    def __init__(self) -> None:
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._enter
        self._parser.EndElementHandler = self._leave
        self._parser.StartDoctypeDeclHandler = self._check_doctype
        self.depth = 0
        self._text: list[str] = []
        self._text_chars = 0

    def start(self, name: str, attributes: dict[str, str]) -> bool:
        """Returns whether `end` is to get this element's text."""
        raise NotImplementedError

    def end(self, name: str, text: str) -> None:
        raise NotImplementedError

    def read(self, path: Path) -> None:
        """Raises a ValueError whose text is the reason."""
        fed_bytes = 0
        try:
            for chunk in limits.unpacked_chunks(path):
                self._parser.Parse(chunk, False)
                fed_bytes += len(chunk)
                # Expat keeps an unfinished token, and scans it again with every chunk.
                self._check_size(fed_bytes - max(0, self._parser.CurrentByteIndex))
            self._parser.Parse(b"", True)
        except (expat.ExpatError, LookupError, EOFError, zlib.error) as error:
            raise ValueError(str(error)) from error
        except OSError as error:
            if error.errno:
                raise
            raise ValueError(str(error)) from error  # This is how gzip and bz2 report damage.

    def _enter(self, name: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > limits.MAX_XML_DEPTH:
            raise self._over_limit(f"{limits.MAX_XML_DEPTH} nested elements")
        if self.start(name.rpartition(":")[2], attributes):
            self._parser.CharacterDataHandler = self._keep_text

    def _leave(self, name: str) -> None:
        text = ""
        if self._parser.CharacterDataHandler:
            text = "".join(self._text).strip()
            self._parser.CharacterDataHandler, self._text, self._text_chars = None, [], 0
        self.end(name.rpartition(":")[2], text)
        self.depth -= 1

    def _keep_text(self, text: str) -> None:
        self._text.append(text)
        self._text_chars += len(text)
        self._check_size(self._text_chars)

    def _check_size(self, size: int) -> None:
        if size > limits.MAX_XML_TOKEN_BYTES:
            raise self._over_limit(f"{limits.MAX_XML_TOKEN_BYTES // limits.MIB} MiB in one tag, comment or value")

    def _check_doctype(self, _name: str, _system_id: str | None, _public_id: str | None, has_rules: bool) -> None:
        if has_rules:
            raise ValueError("its DOCTYPE declares entities or defaults, which could expand without limit")

    def _over_limit(self, what: str) -> ValueError:
        return ValueError(f"line {self._parser.CurrentLineNumber} is over the limit of {what}")
