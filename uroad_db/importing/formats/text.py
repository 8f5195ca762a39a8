"""A text file as lines of bounded length."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from uroad_db.errors import UroadError
from uroad_db.importing.formats import limits


@dataclass(frozen=True)
class TextFile:
    path: Path
    name: str
    encoding: str

    def lines(self) -> Iterator[str]:
        """Each line with its own ending: LF, CRLF or CR."""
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
        """The first few lines that hold something: enough to tell the format."""
        head: list[str] = []
        chars = 0
        for number, line in enumerate(self.lines()):
            if line.strip():
                head.append(line)
                chars += len(line)
            if len(head) == 100 or chars > limits.MIB or number > limits.MAX_EMPTY_ROWS:
                break
        return head
