"""Dates in the spellings that people and spreadsheets use."""

import calendar
import re
from collections.abc import Collection
from datetime import date, timedelta

from smartwatchd.common.errors import SmartwatchError

_MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}
_TIME = re.compile(r"[T ,]+\d{1,2}:\d\d.*$")
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def parse_dates(spellings: Collection[str], order: str | None = None) -> dict[str, date]:
    """Each spelling's date. `order` (dmy or mdy) settles 01/02/2024 where the data does not."""
    if order is not None:
        return _parse_all(spellings, order)
    day_first = {text: _parse(text, "dmy") for text in spellings}
    month_first = {text: _parse(text, "mdy") for text in spellings}
    if None in day_first.values():
        return _parse_all(spellings, "mdy")
    if None not in month_first.values() and day_first != month_first:
        example = min(text for text in spellings if day_first[text] != month_first[text])
        raise SmartwatchError(
            f"the date {example!r} is ambiguous: pass --date-order dmy or --date-order mdy"
        )
    return _parse_all(spellings, "dmy")


def _parse_all(spellings: Collection[str], order: str) -> dict[str, date]:
    dates = {}
    for text in sorted(spellings):
        if (day := _parse(text, order)) is None:
            raise SmartwatchError(f"cannot read the date {text[:40]!r}; 2024-01-31 always works")
        dates[text] = day
    return dates


def _parse(text: str, order: str) -> date | None:
    bare = _TIME.sub("", text.strip())
    try:
        if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", bare):
            return _SPREADSHEET_EPOCH + timedelta(days=int(bare[:5]))
        year, month, day = _fields(bare, order)
        return date(year + 2000 if year < 100 else year, month, day)
    except (ValueError, OverflowError):
        return None


def _fields(text: str, order: str) -> tuple[int, int, int]:
    if re.fullmatch(r"\d{8}", text):
        return int(text[:4]), int(text[4:6]), int(text[6:])
    numbers = re.findall(r"\d+", text)
    words = [word[:3].lower() for word in re.findall("[A-Za-z]{3,}", text)]
    if month := next((_MONTHS[word] for word in words if word in _MONTHS), None):
        day, year = reversed(numbers) if numbers and len(numbers[0]) == 4 else numbers
        return int(year), month, int(day)
    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4:
        return first, second, third
    # Nobody writes the month first with dots.
    return (third, second, first) if order == "dmy" or "." in text else (third, first, second)
