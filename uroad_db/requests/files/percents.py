"""Whole percents. A workbook keeps the 68% that it shows as 0.68, and 100% as 1."""

import re
from contextlib import suppress
from typing import Literal

from uroad_db.requests.files.conventions import Conventions
from uroad_db.requests.files.form import Holds
from uroad_db.requests.files.values import parse_quantity, whole

# A number up to this could be a share of one.
_MAX_SHARE = 5
_SIGN = re.compile(r"\s*%$")


def parse_percent(cell: object, conventions: Conventions) -> int:
    number = parse_quantity(cell, _SIGN)
    if _has_sign(cell) or not 0 < number <= _MAX_SHARE:
        return whole(number)
    proofs = conventions.proofs(Holds.PERCENT, _scale_shown)
    is_typed = conventions.is_of_file and not isinstance(cell, str)
    if is_typed and list(proofs) == ["share"]:
        conventions.tell(f"reading percents as a spreadsheet keeps them, 1 being 100%, as {proofs['share']} shows.")
        return whole(number * 100)
    could_be_share = "share" in proofs or (not proofs and (is_typed or number.as_tuple().exponent != 0))
    if could_be_share or _scale_shown(cell) == "share":
        low, high = (f"{reading.normalize():f}%" for reading in (number, number * 100))
        raise ValueError(f"could be {low} or {high}; write it as text, with its % sign")
    return whole(number)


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
