"""Settles what one cell cannot: the order of a date, and the decimal mark of a price."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import cached_property

from uroad_db.errors import UroadError
from uroad_db.requests.files.columns import COORDINATE_COLUMNS, LIMIT_COLUMNS, WINDOW_COLUMNS
from uroad_db.requests.files.dates import ORDER_NAMES, NumericDate, find_numeric_date
from uroad_db.requests.files.model import DateOrder, Kind, ReadOptions
from uroad_db.requests.files.values import without_currency
from uroad_db.tabular import DecimalMark, decimal_mark_of


class Conventions:
    """Those of values from a program, which stand alone: a doubtful one is refused."""

    def settle_date(self, numeric: NumericDate) -> date:
        if numeric.is_ambiguous and not _is_day_first_by_custom(numeric):
            raise ValueError(f"{numeric.describe()}; write it year first, like 2027-03-01")
        return numeric.readings.get("dmy") or numeric.readings["mdy"]

    def decimal_mark(self, doubt: str) -> DecimalMark:
        if "," in doubt:
            raise ValueError("could have decimals or thousands after its comma; write it like 1234.50")
        return "point"


class FileConventions(Conventions):
    """Those of a file: what the options say, else what its other rows prove.

    The proof costs a pass over the file, which is made only when a doubtful cell turns up.
    `texts` gives the line and text of every cell in the named columns.
    """

    def __init__(
        self,
        name: str,
        kind: Kind,
        options: ReadOptions,
        texts: Callable[[Sequence[str]], Iterator[tuple[int, str]]],
        notify: Callable[[str], None],
    ) -> None:
        self._name = name
        self._date_columns = (*WINDOW_COLUMNS[kind], *LIMIT_COLUMNS, "date")
        self._options = options
        self._texts = texts
        self._notify = notify
        self._told: set[str] = set()

    def settle_date(self, numeric: NumericDate) -> date:
        order = self._options.date_order
        if order is None:
            order = self._proven_order(numeric) if numeric.is_ambiguous else next(iter(numeric.readings))
        if order not in numeric.readings:
            raise ValueError(f"is not a date when read {ORDER_NAMES[order]} (--date-order {order})")
        if numeric.short_year:
            self._tell("reading two-digit years as 2000 to 2099.")
        return numeric.readings[order]

    def decimal_mark(self, doubt: str) -> DecimalMark:
        if self._options.decimal is not None:
            return self._options.decimal
        if len(self._mark_proofs) != 1:
            raise UroadError(
                f"{self._name}: the price {doubt}, and {_verdict(list(self._mark_proofs.values()))}. "
                "Give --decimal point or --decimal comma."
            )
        [(mark, proof)] = self._mark_proofs.items()
        self._tell(f"reading prices with a decimal {mark}, as {proof} shows. --decimal overrides this.")
        return mark

    def _proven_order(self, numeric: NumericDate) -> DateOrder:
        proofs = self._order_proofs.get(numeric.separator, {})
        if not proofs and _is_day_first_by_custom(numeric):
            self._tell("reading dates with dots day first. --date-order overrides this.")
            return "dmy"
        if len(proofs) != 1:
            raise UroadError(
                f"{self._name}: the date {numeric.text} {numeric.describe()}, "
                f"and {_verdict(list(proofs.values()))}. "
                "Give --date-order mdy (month first) or --date-order dmy (day first)."
            )
        [(order, proof)] = proofs.items()
        self._tell(f"reading dates {ORDER_NAMES[order]}, as {proof} shows. --date-order overrides this.")
        return order

    @cached_property
    def _order_proofs(self) -> dict[str, dict[DateOrder, str]]:
        """By separator, since 25.03.2027 says nothing of whoever typed 03/04/2027."""
        proofs: dict[str, dict[DateOrder, str]] = {}
        for line, text in self._texts(self._date_columns):
            if (numeric := find_numeric_date(text)) and (order := numeric.proven_order):
                proofs.setdefault(numeric.separator, {}).setdefault(order, f"{numeric.text} on line {line}")
        return proofs

    @cached_property
    def _mark_proofs(self) -> dict[DecimalMark, str]:
        """Prices speak first, because coordinates are often pasted from a map that has its own habits."""
        proofs: dict[DecimalMark, str] = {}
        for columns, thousands in ((("max_price",), True), (COORDINATE_COLUMNS, False)):
            for line, text in self._texts(columns):
                if mark := decimal_mark_of(without_currency(text), thousands=thousands):
                    proofs.setdefault(mark, f"{text.strip()[:40]} on line {line}")
            if proofs:
                break
        return proofs

    def _tell(self, assumption: str) -> None:
        if assumption not in self._told:
            self._told.add(assumption)
            self._notify(f"{self._name}: {assumption}")


def _is_day_first_by_custom(numeric: NumericDate) -> bool:
    return numeric.separator == "." and not numeric.could_start_with_year


def _verdict(proofs: list[str]) -> str:
    return f"the file has both {' and '.join(proofs)}" if proofs else "nothing in the file settles it"
