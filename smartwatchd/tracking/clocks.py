"""Two kinds of time that a wrong clock cannot spoil: powered time, and the days of the ring."""

import math
from dataclasses import dataclass

HOUR, DAY = 3600, 86400
_SHELVED_AFTER = 2 * DAY  # with no more hours by then, it was off rather than bad at counting


@dataclass(frozen=True)
class PoweredClock:
    """Runs only as far as the wall clock and the drive's own hours agree.

    It starts at the wall time of the first reading, so on a drive that is always on, its days are
    the calendar's.
    """

    seconds: float
    wall: float
    hours: int | None = None
    hours_run: bool = False  # some drives report the same hours for ever
    lead: float = 0.0  # over the drive's hours, which are whole
    dated: bool = False  # the last sample was a stored one

    @property
    def day(self) -> int:
        return int(self.seconds // DAY)

    def after(
        self, wall: float, hours: int | None, *, at_most: float = math.inf, dated: bool = False
    ) -> "PoweredClock":
        """`dated` is for stored samples, whose dates are all that there is if the hours fail."""
        counted = None if hours is None or self.hours is None else (hours - self.hours) * HOUR
        if counted is not None and counted < 0:  # a reset or a glitch, so start counting afresh
            counted = hours = None
        elif hours is None:
            hours = self.hours
        passed = self._passed(wall - self.wall, counted, dated=dated or self.dated)
        lead = min(max(self.lead + passed - (counted or 0), 0), HOUR)
        hours_run = self.hours_run or bool(counted)
        return PoweredClock(
            self.seconds + min(passed, at_most), wall, hours, hours_run, lead, dated
        )

    def _passed(self, gap: float, counted: int | None, *, dated: bool) -> float:
        if gap < 0:
            return min(max((counted or 0) - HOUR, 0), DAY)
        if gap <= HOUR:  # it answered at both ends, and some drives do not count idle hours
            return gap
        if counted is None:
            return gap if dated else min(gap, DAY)
        if counted or self.hours_run:
            return min(gap, counted + HOUR - self.lead)
        if dated:
            return gap
        return min(gap, DAY) if gap <= _SHELVED_AFTER else HOUR


@dataclass(frozen=True)
class RingCalendar:
    """The UTC day under which a sample is stored."""

    day: int
    wall: float
    day_before_leap: int | None = None  # of the last leap that the drive's hours did not back

    def after(self, wall: float, powered: float) -> "RingCalendar":
        """Days run forward even if the clock is set back, unless that takes back a leap."""
        today, leap = int(wall // DAY), self.day_before_leap
        if today >= self.day:
            unbacked = (today - self.day - 1) * DAY > powered
            return RingCalendar(today, wall, self.day if unbacked else leap)
        if leap is not None and today >= leap:
            return RingCalendar(today, wall)
        past_midnight = today > self.wall // DAY
        return RingCalendar(self.day + 1 if past_midnight else self.day, wall, leap)
