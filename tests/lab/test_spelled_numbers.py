from decimal import Decimal

import pytest

from smartwatchd.lab.data.numbers import ROUNDED, spelled_number

SPELLINGS = {
    None: ["", "N/A", "-", "\\N"],
    0: ["0", "0.000", "FALSE", "no"],
    1: ["True", "1.0", "1,00", "'1"],
    1234567: ["1,234,567", "1.234.567,00", "1'234'567", "12,34,567", "1\u2009234\u2009567"],
    1500: ["1.5e3", "1,5E+03", "1\xa0500", "'1,500"],
    4000787030016: ["4.000787030016e12"],
    Decimal("0.125"): ["0.125", "0,125"],
    ROUNDED: ["4E+12", "1,23457E+14", "'1.23457E+14", "+1.23457E+14", "1.23457E+014"],
}


@pytest.mark.parametrize(("text", "number"), [(t, n) for n in SPELLINGS for t in SPELLINGS[n]])
def test_a_spelling(text, number):
    assert spelled_number(text) == number


def test_three_decimals_are_not_thousands():
    assert (spelled_number("1.000"), spelled_number("1.000", three_decimals=True)) == (1000, 1)


@pytest.mark.parametrize("text", ["many", "0x10", "inf", "snan", "1e400", "9" * 40, "1,2,3", "'"])
def test_what_is_no_number_is_refused(text):
    with pytest.raises(ValueError, match=r"not a number|too large"):
        spelled_number(text)
