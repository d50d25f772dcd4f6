"""When self-tests are due. The readable form becomes smartd's `-s` form, which does the work."""

import re
import time

from smartwatchd.config import values

TESTS = {"L": "long", "S": "short", "C": "conveyance", "O": "offline"}  # most thorough first
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_HOUR = 3600
_CATCH_UP_HOURS = 90 * 24
_DELAY = re.compile(r":(\d{3})(?:-(\d{3}))?")


def readable(text: str) -> str:
    """`daily 02:00`, `saturday 03:00` or `monthly 15 03:00`, as smartd's MM/DD/d/HH."""
    found = re.fullmatch(r"(\w+)(?: (\d\d?))? (?:at )?(\d\d?):00", " ".join(text.lower().split()))
    word, day, hour = found.groups() if found else ("", None, "0")
    weekday = next((n for n, name in enumerate(_WEEKDAYS, 1) if word in (name, name[:3])), None)
    if int(hour) < 24:
        if word == "monthly" and 1 <= int(day or 1) <= 28:
            return f"../{int(day or 1):02}/./{int(hour):02}"
        if day is None and (weekday or word == "daily"):
            return f"../../{weekday or '.'}/{int(hour):02}"
    raise ValueError("expected 'daily 02:00', 'saturday 03:00' or 'monthly 15 03:00' (days 1-28)")


def smartd_form(text: str) -> str:
    spelled = values.pattern(text.replace("[[:digit:]]", "[0-9]"))
    if not re.search("[LSCO.]", spelled) or "/" not in spelled:
        raise ValueError("expected smartd's T/MM/DD/d/HH, such as (S/../.././02|L/../../6/03)")
    return spelled


def tests_of(protocol: str) -> dict[str, str]:
    """On SCSI a conveyance test does nothing, and an offline one blocks the drive."""
    return {key: test for key, test in TESTS.items() if protocol == "ATA" or key in "LS"}


def due_test(
    pattern: str, since: float, now: float, index: int = 0, protocol: str = "ATA"
) -> str | None:
    """The most thorough test whose hour began in (since, now]. `index` is the drive's number."""
    delays = {"": 0}
    for delay in _DELAY.finditer(pattern):
        hours = index * int(delay[1])
        delays[delay[0]] = hours % (int(delay[2]) + 1) if delay[2] else hours
    local = time.localtime(now)
    latest = int(now) - local.tm_min * 60 - local.tm_sec
    starts = range(latest, int(max(since, latest - _CATCH_UP_HOURS * _HOUR)), -_HOUR)
    stamps = [
        time.strftime("%m/%d/%u/%H", time.localtime(start - hours * _HOUR)) + suffix
        for start in starts
        for suffix, hours in delays.items()
    ]
    matches = re.compile(pattern).fullmatch
    tests = tests_of(protocol).items()
    return next((t for key, t in tests if any(matches(f"{key}/{s}") for s in stamps)), None)


def more_thorough(one: str | None, other: str | None) -> str | None:
    return next((test for test in TESTS.values() if test in (one, other)), None)


def staggers_drives(pattern: str) -> bool:
    """Whether it has smartd's delay per drive."""
    return _DELAY.search(pattern) is not None
