"""When a flash drive's wear will reach 100%, if it goes on as it has."""

from typing import NamedTuple

from smartwatchd.drives.wear import WORN_OUT

_FEWEST_POINTS, _FEWEST_HOURS = 2, 30 * 24
_STEPS_KEPT, _RECENT_STEPS = 20, 5
_LARGEST_STEP, _FASTEST_HOURS = 15, 100  # a larger step takes at least so many hours a point


class WearStep(NamedTuple):
    """A figure of wear, and when it was first seen: by the drive's hours, and by our own count."""

    hours: int
    used: int
    powered_hours: float | None = None


class Pace(NamedTuple):
    """In points of wear an hour."""

    slowest: float
    likely: float
    fastest: float


class HoursLeft(NamedTuple):
    fewest: float
    most: float


def with_reading(
    steps: tuple[WearStep, ...], hours: int | None, used: int | None, powered: float | None = None
) -> tuple[WearStep, ...]:
    if hours is None or used is None:
        return steps
    if not steps or _starts_afresh(steps[-1], hours, used):
        return (WearStep(hours, used, powered),)
    return (
        steps if used == steps[-1].used else (*steps, WearStep(hours, used, powered))[-_STEPS_KEPT:]
    )


def _starts_afresh(last: WearStep, hours: int, used: int) -> bool:
    """Wear and hours cannot fall, and a leap means that another source is now believed."""
    leaps = used - last.used > max(_LARGEST_STEP, (hours - last.hours) / _FASTEST_HOURS)
    return used < last.used or hours < last.hours or leaps


def pace_of(steps: tuple[WearStep, ...], hours: int, spread: float) -> Pace | None:
    """Figures are whole, so a rise may be a point off. `spread` allows for a change of workload."""
    if not steps:
        return None
    rise, span = steps[-1].used - steps[0].used, hours - steps[0].hours
    if rise < _FEWEST_POINTS or span < _FEWEST_HOURS:
        return None
    slowest, fastest = (rise - 1) / span / spread, (rise + 1) / span * spread
    if len(steps) > _RECENT_STEPS and (lately := _least_pace(steps, hours)) > fastest:
        fastest = lately * spread
    return Pace(slowest, rise / span, fastest)


def _least_pace(steps: tuple[WearStep, ...], hours: int) -> float:
    """Over the last few steps, which years of light use would otherwise hide."""
    since = steps[-_RECENT_STEPS]
    return (steps[-1].used - since.used - 1) / max(hours - since.hours, 1)


def hours_left(steps: tuple[WearStep, ...], hours: int, spread: float) -> HoursLeft | None:
    pace = pace_of(steps, hours, spread)
    if pace is None or steps[-1].used >= WORN_OUT:
        return None
    left = 100 - steps[-1].used
    return HoursLeft((left - 1) / pace.fastest, left / pace.slowest)


def in_real_hours(
    left: HoursLeft, steps: tuple[WearStep, ...], hours: int, powered: float
) -> HoursLeft:
    """Some drives do not count the hours that they spend saving power."""
    for step in steps:
        if step.powered_hours is not None and hours - step.hours >= _FASTEST_HOURS:
            stretch = max((powered - step.powered_hours) / (hours - step.hours), 1)
            return HoursLeft(left.fewest * stretch, left.most * stretch)
    return left
