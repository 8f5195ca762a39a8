"""Checks the name of a file to write, and writes it whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from uroad_db.errors import UroadError

# The extensions of every format that we read or write.
_KNOWN_EXTENSIONS = {
    *("csv", "tsv", "xlsx", "xlsm", "xlsb", "xls", "ods", "json", "jsonl", "ndjson", "geojson"),
    *("osm", "pbf", "graphml", "html", "htm", "zip", "gz", "bz2"),
}


def extension_of(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")


def refuse_other_format(path: Path, *own_extensions: str) -> None:
    """Refuses a name that shows a format other than the one to be written, as it may well be the user's input.

    A name that shows no format that we know, such as /dev/stdout, passes.
    """
    if extension_of(path) in _KNOWN_EXTENSIONS - set(own_extensions):
        *others, last = (f".{extension}" for extension in own_extensions)
        endings = f"{', '.join(others)} or {last}" if others else last
        raise UroadError(f"{path.name} is the name of another format, so nothing was written. End it in {endings}.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that takes the place of `path` if the block succeeds. A pipe or a device is written directly."""
    in_place = path.exists() and not path.is_file()
    target = path.resolve()
    draft = path if in_place else target.with_name(f".uroad-{os.urandom(6).hex()}.part")
    try:
        if not in_place:
            draft.touch(0o600 if target.exists() else 0o666)
        yield draft
        if not in_place:
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise UroadError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        if not in_place and draft.parent.is_dir():
            draft.unlink(missing_ok=True)
