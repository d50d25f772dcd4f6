"""Two kinds of time that a wrong clock cannot spoil: powered time, and the days of the ring."""

import math
from dataclasses import dataclass

HOUR, DAY = 3600, 86400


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

    @property
    def day(self) -> int:
        return int(self.seconds // DAY)

    def after(
        self, wall: float, hours: int | None, *, at_most: float = math.inf, dated: bool = False
    ) -> "PoweredClock":
        """`dated` is for stored samples, whose dates are all that there is if the hours fail."""
        counted = None if hours is None or self.hours is None else hours - self.hours
        hours_run = self.hours_run or (counted is not None and counted > 0)
        passed = wall - self.wall
        if counted is not None and counted >= 0 and hours_run:
            # The hours are whole, so the truth lies within an hour of them.
            surely = min((counted - 1) * HOUR, DAY)
            passed = surely if passed < 0 else min(passed, (counted + 1) * HOUR)
        elif not dated and (self.hours is not None or hours is None):
            passed = min(passed, DAY)
        seconds = self.seconds + min(max(passed, 0), at_most)
        return PoweredClock(seconds, wall, self.hours if hours is None else hours, hours_run)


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
