"""Finds texts that are likely one name in several spellings. A spreadsheet makes 1042 of 01042, and 1042.0 of 1042."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable

_NAMED = 10
_WHOLE_NUMBER = re.compile(r"0*(\d+)(?:[.,]0+)?", re.ASCII)
# What typing and pasting leave at the ends of a name.
_STRAY_MARKS = " .,;:!?*'\"`\N{IDEOGRAPHIC FULL STOP}\u2018\u2019\u201c\u201d"
# Spaces, punctuation and accents. A mark between digits stays, as 1-12 is not 11-2.
_NOT_A_LETTER = re.compile(r"(?<!\d){0}|{0}(?!\d)".format(r"[\s.,;:'\"()/_\-\u0300-\u036f\u2010-\u201f]"))


def look_alikes(new: Collection[str], stored: Iterable[str], *, are_words: bool = False) -> list[list[str]]:
    """Each group has a spelling that is new. In words, unlike ids, no punctuation, space or accent tells two apart."""
    likeness: Callable[[str], str] = _likeness_of_words if are_words else _likeness
    spellings = defaultdict(set)
    for text in new:
        spellings[likeness(text)].add(text)
    for text in set(stored).difference(new):
        if group := spellings.get(likeness(text)):
            group.add(text)
    return sorted(sorted(group) for group in spellings.values() if len(group) > 1)


def list_groups(groups: list[list[str]]) -> str:
    listing = "; ".join(" and ".join(_told_apart(group[:_NAMED])) for group in groups[:_NAMED])
    return listing + (f"; and {len(groups) - _NAMED:,} more" if groups[_NAMED:] else "")


def _likeness(text: str) -> str:
    if not text.isascii():
        visible = (c for c in text if unicodedata.category(c) != "Cf")
        text = unicodedata.normalize("NFKC", "".join(visible))
    text = text.strip(_STRAY_MARKS) or text
    number = _WHOLE_NUMBER.fullmatch(text)
    return number[1] if number else " ".join(text.casefold().split())


def _likeness_of_words(text: str) -> str:
    decomposed = unicodedata.normalize("NFD", _likeness(text))
    return _NOT_A_LETTER.sub("", decomposed) or decomposed


def _told_apart(group: list[str]) -> Iterable[str]:
    """An accent may be one character or two, which look the same until they are spelt out."""
    look_the_same = len({unicodedata.normalize("NFC", text) for text in group}) < len(group)
    return map(ascii if look_the_same else repr, group)
