"""Numbers as people write them: `-118,25`, `1 234.50`, `1.234,50`."""

import math
import re
from decimal import Decimal, InvalidOperation
from numbers import Real
from typing import Literal, TypeAlias

from uroad_db.importing.formats.cells import plain_typography

DecimalMark: TypeAlias = Literal["point", "comma"]

_MARKS: dict[DecimalMark, str] = {"point": ".", "comma": ","}


def _grammar(mark: str, separators: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<separator>[{separators}])\d{{3}}(?:(?P=separator)\d{{3}})*"
    return re.compile(rf"[+-]?(?=[{mark}]?\d)(?:{grouped}|\d*)(?:[{mark}]\d*)?(?:[eE][+-]?\d{{1,3}})?")


_GRAMMARS: dict[DecimalMark, re.Pattern[str]] = {"point": _grammar(".", ", '"), "comma": _grammar(",", ". '")}


class AmbiguousNumberError(ValueError):
    """`1,234`: the mark may stand before decimals or between thousands."""


def parse_decimal(cell: object, decimal: DecimalMark | None = None, *, thousands: bool = True) -> Decimal:
    """The finite number in a cell, exactly, or a ValueError whose text is the reason.

    `decimal` settles only text that reads both ways, such as `1,234` and `1.234`. Pass `thousands=False`
    for a quantity that never reaches 1,000: then a mark can only be decimal.
    """
    if not isinstance(cell, str):
        return _from_typed(cell)
    readings = _readings(cell, thousands=thousands)
    if not readings:
        raise ValueError("is not a number" if cell.strip() else "is empty")
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if decimal is None:
        low, high = sorted(readings.values())
        raise AmbiguousNumberError(f"could be {low.normalize():f} or {high}")
    return readings[decimal]


def parse_number(cell: object, decimal: DecimalMark | None = None, *, thousands: bool = True) -> float:
    """As `parse_decimal`, but fast, and `1.234` has a decimal point unless `decimal` says otherwise."""
    if type(cell) is str and "_" not in cell and (decimal != "comma" or not thousands):
        try:
            number = float(cell)
        except ValueError:
            number = float(parse_decimal(cell, decimal, thousands=thousands))
    else:
        number = float(parse_decimal(cell, decimal, thousands=thousands))
    if not math.isfinite(number):
        raise ValueError("is not a finite number")
    return number


def decimal_mark_of(cell: object, *, thousands: bool = True) -> DecimalMark | None:
    """The decimal mark that this cell proves its writer to use, if it proves one."""
    readings = _readings(cell, thousands=thousands) if isinstance(cell, str) else {}
    return next(iter(readings)) if len(readings) == 1 else None


def _readings(text: str, *, thousands: bool) -> dict[DecimalMark, Decimal]:
    text = plain_typography(text).strip()
    readings = {}
    for mark, grammar in _GRAMMARS.items():
        match = grammar.fullmatch(text)
        if match and (thousands or not match["separator"]):
            digits = text.replace(match["separator"], "") if match["separator"] else text
            readings[mark] = Decimal(digits.replace(_MARKS[mark], "."))
    return readings


def _from_typed(cell: object) -> Decimal:
    if cell is None:
        raise ValueError("is empty")
    if isinstance(cell, bool) or not isinstance(cell, Real | Decimal):
        raise ValueError("is not a number")
    try:
        # Through text, so that the float 0.1 gives 0.1 and not its binary expansion.
        number = Decimal(str(cell))
    except InvalidOperation:
        raise ValueError("is not a number") from None
    if not number.is_finite():
        raise ValueError("is not a finite number")
    return number
