"""Whole percents. A workbook keeps the 68% that it shows as 0.68, and 100% as 1."""

import re
from contextlib import suppress
from decimal import ROUND_HALF_UP, Decimal
from typing import Literal

from uroad_db.importing.conventions import Conventions
from uroad_db.importing.spec import ValueType
from uroad_db.importing.values import parse_quantity

# A number up to this could be a share of one.
_MAX_SHARE = 5
_SIGN = re.compile(r"\s*%$")


def parse_percent(cell: object, conventions: Conventions) -> int:
    number = parse_quantity(cell, _SIGN)
    if _has_sign(cell) or not 0 < number <= _MAX_SHARE:
        return _rounded(number, conventions)
    proofs = conventions.proofs(ValueType.PERCENT, _scale_shown)
    is_typed = conventions.is_of_file and not isinstance(cell, str)
    if is_typed and list(proofs) == ["share"]:
        conventions.tell(f"reading percents as a spreadsheet keeps them, 1 being 100%, as {proofs['share']} shows.")
        return _rounded(number * 100, conventions)
    could_be_share = "share" in proofs or (not proofs and (is_typed or number.as_tuple().exponent != 0))
    if could_be_share or _scale_shown(cell) == "share":
        low, high = (f"{reading.normalize():f}%" for reading in (number, number * 100))
        raise ValueError(f"could be {low} or {high}; write it as text, with its % sign")
    return _rounded(number, conventions)


def _rounded(percent: Decimal, conventions: Conventions) -> int:
    if 0 < percent < 1:
        raise ValueError("is under 1%; 100 is clear roads, and 50 half their speed")
    nearest = int(percent.to_integral_value(ROUND_HALF_UP))
    if nearest != percent:
        example = f"{percent.normalize():f} to {nearest}"
        conventions.tell(f"rounding percents to whole numbers, such as {example}.", topic="rounding")
    return nearest


def _has_sign(cell: object) -> bool:
    return isinstance(cell, str) and "%" in cell


def _scale_shown(cell: object) -> Literal["share", "percent"] | None:
    with suppress(ValueError):
        number = parse_quantity(cell)
        if number > _MAX_SHARE:
            return "percent"
        if number % 1:
            return "share"
    return None
