"""Turns the cells of one row into a request, or into its first problem."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from functools import partial
from operator import itemgetter
from typing import Any
from zoneinfo import ZoneInfo

from uroad_db.requests.files.columns import COORDINATE_COLUMNS, LIMIT_COLUMNS, RULE_COLUMNS, WINDOW_COLUMNS
from uroad_db.requests.files.conventions import Conventions
from uroad_db.requests.files.model import Kind, Problem, ReadOptions, Request
from uroad_db.requests.files.moments import MomentReader, named_zone
from uroad_db.requests.files.values import (
    is_missing,
    parse_count,
    parse_id,
    parse_latitude,
    parse_longitude,
    parse_minutes,
    parse_person_id,
    parse_price,
    shown,
)
from uroad_db.tabular import cell_text, is_blank

# `float` and `fromisoformat` alone take too much: `nan`, `1_0`, and `2027-03-01` as midnight.
_PLAIN_DEGREES = r"-?\d{1,3}+(?:\.\d*+)?+"
_PLAIN_TIME = r"2\d{3}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?(?:Z|[+-](?:0\d|1[0-3]):[0-5]\d)?"
_PLAIN_ROW = re.compile(r"\|".join([_PLAIN_DEGREES] * 4 + [_PLAIN_TIME] * 2), re.ASCII)
_RULE_PARSERS: dict[str, Callable[[object], object]] = {
    "max_detour_minutes": parse_minutes,
    "seats": parse_count,
    "round_trip_id": parse_id,
    "community": parse_id,
}


class _BadDateColumnError(ValueError):
    """Met while reading a bare time, but to be reported against the date."""


class RowParser:
    def __init__(
        self,
        kind: Kind,
        positions: Mapping[str, int],
        zone: ZoneInfo,
        conventions: Conventions,
        options: ReadOptions | None = None,
    ) -> None:
        """Without `options`, the reasons name none: the caller has no way to give them."""
        self._id_column = f"{kind}_id"
        self._start_column, self._end_column = WINDOW_COLUMNS[kind]
        self._positions = positions
        self._plain_cells = itemgetter(*(positions[name] for name in (*COORDINATE_COLUMNS, *WINDOW_COLUMNS[kind])))
        self._rule_columns = [name for name in RULE_COLUMNS if name in positions]
        self._zone = zone
        self._decimal_mark = conventions.decimal_mark
        self._default_day = options.date if options else None
        self._moments = MomentReader(
            conventions.settle_date,
            options.clock_change if options else None,
            has_options=options is not None,
        )

    def parse(self, line: int, cells: Sequence[object]) -> Request | Problem:
        try:
            request = self._parse_plain(line, cells)
        except (ValueError, TypeError):
            request = None
        row = request or self._parse_any(line, cells)
        return self._with_rules(row, cells) if self._rule_columns and isinstance(row, Request) else row

    def _with_rules(self, request: Request, cells: Sequence[object]) -> Request | Problem:
        rules: dict[str, Any] = {}
        for column in self._rule_columns:
            if is_missing(cell := cells[self._positions[column]]):
                continue
            try:
                if column in LIMIT_COLUMNS:
                    rules[column] = self._moments.moment(cell, self._row_zone(cells), lambda: None, request.starts_at)
                else:
                    rules[column] = _RULE_PARSERS[column](cell)
            except ValueError as error:
                return Problem(request.line, column, shown(cell), str(error))
        return request._replace(**rules)

    def _row_zone(self, cells: Sequence[object]) -> ZoneInfo:
        if "timezone" not in self._positions or is_blank(cell := cells[self._positions["timezone"]]):
            return self._zone
        return named_zone(cell_text(cell).strip())

    def _parse_plain(self, line: int, cells: Sequence[object]) -> Request | None:
        """A short cut for plain decimals and ISO times. It decides nothing that `_parse_any` would not."""
        at = self._positions
        texts = self._plain_cells(cells)
        if not _PLAIN_ROW.fullmatch("|".join(texts)) or ("timezone" in at and cells[at["timezone"]]):
            return None
        origin_lon, origin_lat, destination_lon, destination_lat, start, end = texts
        starts_at, ends_at = datetime.fromisoformat(start), datetime.fromisoformat(end)
        return Request(
            line,
            parse_id(cells[at[self._id_column]]),
            parse_person_id(cells[at["person_id"]]) if "person_id" in at else None,
            float(origin_lon),
            float(origin_lat),
            float(destination_lon),
            float(destination_lat),
            starts_at if starts_at.tzinfo else self._moments.localised(starts_at, self._zone),
            ends_at if ends_at.tzinfo else self._moments.localised(ends_at, self._zone),
            parse_price(cells[at["max_price"]], self._decimal_mark) if "max_price" in at else None,
        )

    def _parse_any(self, line: int, cells: Sequence[object]) -> Request | Problem:
        at = self._positions
        person_id = max_price = None
        day = partial(self._day, cells)
        # `column` follows the work, so that one handler knows where any fault lies.
        try:
            request_id = parse_id(cells[at[column := self._id_column]])
            if "person_id" in at:
                person_id = parse_person_id(cells[at[column := "person_id"]])
            origin_lon = parse_longitude(cells[at[column := "origin_lon"]])
            origin_lat = parse_latitude(cells[at[column := "origin_lat"]])
            destination_lon = parse_longitude(cells[at[column := "destination_lon"]])
            destination_lat = parse_latitude(cells[at[column := "destination_lat"]])
            column = "timezone"
            zone = self._row_zone(cells)
            starts_at = self._moments.moment(cells[at[column := self._start_column]], zone, day)
            ends_at = self._moments.moment(cells[at[column := self._end_column]], zone, day, starts_at)
            if "max_price" in at:
                max_price = parse_price(cells[at[column := "max_price"]], self._decimal_mark)
        except ValueError as error:
            if isinstance(error, _BadDateColumnError):
                column = "date"
            return Problem(line, column, shown(cells[at[column]]), str(error))
        return Request(
            line,
            request_id,
            person_id,
            origin_lon,
            origin_lat,
            destination_lon,
            destination_lat,
            starts_at,
            ends_at,
            max_price,
        )

    def _day(self, cells: Sequence[object]) -> date | None:
        """Read only for a bare time: beside full times, a `date` column may mean anything."""
        if "date" not in self._positions or is_blank(cell := cells[self._positions["date"]]):
            return self._default_day
        try:
            return self._moments.day(cell)
        except ValueError as error:
            raise _BadDateColumnError(str(error)) from None
