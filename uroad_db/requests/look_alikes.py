"""Finds texts that are likely one name in several spellings. A spreadsheet makes 1042 of 01042, and 1042.0 of 1042."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable

_NAMED = 10
_WHOLE_NUMBER = re.compile(r"0*(\d+)(?:[.,]0+)?", re.ASCII)


def look_alikes(new: Collection[str], stored: Iterable[str]) -> list[list[str]]:
    """Each group has a spelling that is new."""
    spellings = defaultdict(set)
    for text in new:
        spellings[_likeness(text)].add(text)
    for text in set(stored).difference(new):
        if group := spellings.get(_likeness(text)):
            group.add(text)
    return sorted(sorted(group) for group in spellings.values() if len(group) > 1)


def list_groups(groups: list[list[str]]) -> str:
    listing = "; ".join(" and ".join(_told_apart(group[:_NAMED])) for group in groups[:_NAMED])
    return listing + (f"; and {len(groups) - _NAMED:,} more" if groups[_NAMED:] else "")


def _likeness(text: str) -> str:
    if not text.isascii():
        visible = (c for c in text if unicodedata.category(c) != "Cf")
        text = unicodedata.normalize("NFKC", "".join(visible))
    number = _WHOLE_NUMBER.fullmatch(text)
    return number[1] if number else " ".join(text.casefold().split())


def _told_apart(group: list[str]) -> Iterable[str]:
    """An accent may be one character or two, which look the same until they are spelt out."""
    look_the_same = len({unicodedata.normalize("NFC", text) for text in group}) < len(group)
    return map(ascii if look_the_same else repr, group)
