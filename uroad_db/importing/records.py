"""Rows and times that come from a program or an option, not from a file."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime
from functools import cache
from typing import Any, Generic
from zoneinfo import ZoneInfo

from uroad_db.errors import UroadError
from uroad_db.importing.conventions import Conventions
from uroad_db.importing.model import Locale, Problem
from uroad_db.importing.moments import MomentReader
from uroad_db.importing.row_parser import RowParser
from uroad_db.importing.spec import RowT, TableSpec, UnreadColumnWarning
from uroad_db.importing.values import shown


class Records(Generic[RowT]):
    """Dicts that are keyed by our column names."""

    name = "The list"
    row_word = "record"

    def __init__(
        self,
        records: Iterable[Mapping[str, object]],
        spec: TableSpec[RowT],
        locale: Locale,
        notify: Callable[[str], None],
    ) -> None:
        self._records = records
        self._spec = spec
        self._notify = notify
        self._conventions = Conventions(locale, lambda assumption: notify(f"{self.name}: {assumption}"))

    def rows(self) -> Iterator[RowT | Problem]:
        """One item for each record. Its `line` is its position, from 1."""
        parser_for, cautions_for = cache(self._parser), cache(self._cautions)
        given: set[UnreadColumnWarning] = set()
        for position, record in enumerate(self._records, start=1):
            if not isinstance(record, Mapping):
                kind = type(record).__name__
                raise UroadError(f"Record {position} is a {kind}; give a dict for each {self._spec.noun}.")
            for key, caution in cautions_for(tuple(record)):
                if caution not in given and caution.applies(record[key]):
                    given.add(caution)
                    self._notify(f"Warning: {caution.warning(key, record[key], f'in record {position}')}")
            parser = parser_for(tuple(filter(record.__contains__, self._spec.by_name)))
            yield parser.parse(position, [_plain(record.get(name)) for name in parser.positions])

    def _cautions(self, keys: tuple[str, ...]) -> list[tuple[str, UnreadColumnWarning]]:
        unused = (key for key in keys if key not in self._spec.by_name)
        return [(key, caution) for key in unused for caution in self._spec.cautions if caution.is_about(str(key))]

    def _parser(self, keys: tuple[str, ...]) -> RowParser[RowT]:
        """A required key that is absent is read as an empty cell."""
        names = [name for name in keys if name not in self._spec.needless(keys)]
        names += [choices[0] for choices in self._spec.missing(names)]
        return RowParser(self._spec, {name: at for at, name in enumerate(names)}, self._conventions)


def parse_moment(text: str, timezone: ZoneInfo) -> datetime:
    """A date with a time, in any form that a file may use. Without an offset, it is local to `timezone`."""
    try:
        return MomentReader(Conventions(Locale(timezone), lambda assumption: None)).on_day(text, timezone, None)
    except ValueError as error:
        raise UroadError(f"{shown(text)!r} {error}.") from None


def _plain(value: Any) -> object:
    """The standard library's form of a NumPy time or a pandas gap, without importing either library."""
    type_name = type(value).__name__
    if type_name in ("NAType", "NaTType"):
        return None
    if type_name == "datetime64":
        return (value if value.dtype == "datetime64[D]" else value.astype("datetime64[us]")).item()
    return value
