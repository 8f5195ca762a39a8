"""Warns of person ids and communities that are probably one name, spelt in several ways.

Ids are text, so `1042` and `1042.0` are two people, who might be paired with each other. A spreadsheet can turn the one
into the other.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable

from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.importing.pipeline import NAMED_ROWS

_WHOLE_NUMBER = re.compile(r"0*(\d+)(?:[.,]0+)?", re.ASCII)
# What typing and pasting leave at the ends of a name.
_STRAY_MARKS = " .,;:!?*'\"`\N{IDEOGRAPHIC FULL STOP}\u2018\u2019\u201c\u201d"
# Spaces, punctuation and accents. A mark between digits stays, as 1-12 is not 11-2.
_NOT_A_LETTER = re.compile(r"(?<!\d){0}|{0}(?!\d)".format(r"[\s.,;:'\"()/_\-\u0300-\u036f\u2010-\u201f]"))


def warn_of_look_alikes(database: Database, person_ids: Collection[str], communities: Collection[str]) -> None:
    """Compares the names of an import with each other, and with those in use."""
    if not person_ids and not communities:
        return
    notify, stored = database.feedback.notify, database.record(statement("requests.names_in_use"))
    if groups := look_alikes(person_ids, stored["person_ids"]):
        notify(
            f"Warning: these person ids look alike, but count as different people: {list_groups(groups)}. "
            "If they are one person, write them the same way."
        )
    if groups := look_alikes(communities, stored["communities"], are_words=True):
        notify(
            f"Warning: these communities look alike, but their members are not paired: {list_groups(groups)}. "
            "If they are one community, write them the same way."
        )


def look_alikes(new: Collection[str], stored: Iterable[str], *, are_words: bool = False) -> list[list[str]]:
    """Returns the groups of spellings that look alike and include a new one.

    With `are_words`, punctuation, spaces and accents are ignored too. In an id they may well be meant.
    """
    normalised = _normalised_words if are_words else _normalised_id
    spellings = defaultdict(set)
    for text in new:
        spellings[normalised(text)].add(text)
    for text in set(stored).difference(new):
        if group := spellings.get(normalised(text)):
            group.add(text)
    return sorted(sorted(group) for group in spellings.values() if len(group) > 1)


def list_groups(groups: list[list[str]]) -> str:
    listing = "; ".join(" and ".join(_quoted(group[:NAMED_ROWS])) for group in groups[:NAMED_ROWS])
    return listing + (f"; and {len(groups) - NAMED_ROWS:,} more" if groups[NAMED_ROWS:] else "")


def _normalised_id(text: str) -> str:
    if not text.isascii():
        visible = (c for c in text if unicodedata.category(c) != "Cf")
        text = unicodedata.normalize("NFKC", "".join(visible))
    text = text.strip(_STRAY_MARKS) or text
    number = _WHOLE_NUMBER.fullmatch(text)
    return number[1] if number else " ".join(text.casefold().split())


def _normalised_words(text: str) -> str:
    decomposed = unicodedata.normalize("NFD", _normalised_id(text))
    return _NOT_A_LETTER.sub("", decomposed) or decomposed


def _quoted(group: list[str]) -> Iterable[str]:
    """Quotes the spellings, with escapes if two would print alike, as `é` does in one code point or two."""
    look_the_same = len({unicodedata.normalize("NFC", text) for text in group}) < len(group)
    return map(ascii if look_the_same else repr, group)
