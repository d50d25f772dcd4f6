"""Numbers as people and spreadsheets spell them."""

import re
from decimal import Decimal, InvalidOperation

ROUNDED = Decimal("Infinity")
_BLANKS = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n")
_WORDS = {"true": 1, "yes": 1, "false": 0, "no": 0}
# Spreadsheets shorten numbers of 12 digits and more, which loses a packed counter's low word.
_SHORTENED = re.compile(r"\+?\d([.,]\d{1,9})?e\+?0?(1[1-9]|[2-9]\d)")
_MARK = r"[.,'’\s]"
_GROUPED = re.compile(rf"((?!0\D)\d{{1,3}}({_MARK}\d{{2,3}}){{0,12}}{_MARK}\d{{3}})([.,]0{{1,2}})?")
_LARGEST = Decimal("1e39")


def spelled_number(text: str, *, three_decimals: bool = False) -> Decimal | None:
    """None for a blank, and ROUNDED for one that has lost digits. Raises ValueError for the rest.

    With `three_decimals`, 1.000 is one and not a thousand.
    """
    text = text.lower().lstrip("'") or text  # the mark that makes a cell text
    if text in _BLANKS:
        return None
    if text in _WORDS:
        return Decimal(_WORDS[text])
    if _SHORTENED.fullmatch(text):
        return ROUNDED
    is_decimal = three_decimals and re.fullmatch(r"\d+[.,]\d+", text)
    if (grouped := _GROUPED.fullmatch(text)) and not is_decimal:
        return Decimal(re.sub(r"\D", "", grouped[1]))
    try:
        number = Decimal(text.replace(",", "."))
    except InvalidOperation:
        raise ValueError("not a number") from None
    if not (number.is_finite() and number.copy_abs() < _LARGEST):
        raise ValueError("too large")
    return number
