from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uroad_db.importing.formats.cells import AmbiguousNumberError, decimal_mark_of, parse_decimal, parse_number


@settings(derandomize=True, database=None)
@given(
    st.decimals(-(10**9), 10**9, places=2),
    st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), ("\N{NO-BREAK SPACE}", ","), ("'", ".")]),
)
def test_amounts_read_in_any_convention(amount, marks):
    text = f"{amount:,}".translate(str.maketrans({",": marks[0], ".": marks[1]}))
    assert parse_decimal(text) == amount
    assert parse_number(text) == float(amount)


def test_three_digits_after_a_mark_need_a_convention():
    with pytest.raises(AmbiguousNumberError, match=r"1\.234 or 1234"):
        parse_number("1,234")
    assert parse_number("1,234", "point") == parse_number("1.234", "comma") == 1234
    assert parse_number("1,234", thousands=False) == parse_number("1.234") == 1.234
    assert parse_decimal("0,125") == Decimal("0.125")


@pytest.mark.parametrize("cell", ["", ".", "nan", "-inf", "1e999", "1_0", "1,2,3", "1 2", True, None, float("nan")])
def test_other_cells_are_not_numbers(cell):
    with pytest.raises(ValueError, match=r"^is (not|empty)"):
        parse_number(cell)


@pytest.mark.parametrize(("text", "mark"), [("1,5", "comma"), ("1,234.5", "point"), ("1,234", None), ("7", None)])
def test_what_a_cell_proves(text, mark):
    assert decimal_mark_of(text) == mark
