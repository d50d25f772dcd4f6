"""Times and spans as people read them, in the host's time zone."""

import time

_UNITS = (("year", 365.25 * 86400), ("day", 86400), ("hour", 3600), ("minute", 60))


def when(timestamp: float, layout: str = "%Y-%m-%d %H:%M") -> str:
    return time.strftime(layout, time.localtime(timestamp))


def span(seconds: float) -> str:
    """Roughly, in the largest unit of which there are two."""
    for unit, length in _UNITS:
        if seconds >= 2 * length:
            return f"{round(seconds / length):,} {unit}s"
    return "1 second" if round(seconds) == 1 else f"{seconds:.0f} seconds"
