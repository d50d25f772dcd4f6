"""A drive that keeps dropping out is one finding, not an alert each time."""

from dataclasses import dataclass, replace

from smartwatchd.detect.features import HOLD_DAYS
from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.tracking.clocks import DAY

DROPOUTS = "dropouts"  # the finding's key
_FLAPPING = 3
_SHORT_OUTAGE, _LONG_OUTAGE = 3, 36  # in polls


@dataclass(frozen=True)
class Dropouts:
    count: int = 0
    calm: float = 0.0  # powered seconds since the last one
    polls: int = 0  # that the present outage has lasted
    longest: int = 0  # of the earlier outages

    def began(self) -> "Dropouts":
        return Dropouts(self.count + 1, longest=max(self.longest, self.polls))

    def went_on(self) -> "Dropouts":
        return replace(self, polls=min(self.polls + 1, _LONG_OUTAGE))

    def after_reading(self, powered: float) -> "Dropouts":
        calm = self.calm + powered
        if not self.count or calm >= HOLD_DAYS * DAY:
            return Dropouts()
        return Dropouts(self.count, calm, longest=max(self.longest, self.polls))

    @property
    def outage_is_usual(self) -> bool:
        """On a drive that flaps, an outage is news only once it outlasts the others."""
        unusual = min(max(_SHORT_OUTAGE, self.longest + 2), _LONG_OUTAGE)
        return self.count >= _FLAPPING and self.polls < unusual

    @property
    def findings(self) -> tuple[Finding, ...]:
        if self.count < _FLAPPING:
            return ()
        text = f"it keeps dropping out, {self.count} times so far: check its cable, power and bay"
        live = self.calm < 2 * DAY
        return (Finding(DROPOUTS, Topic.DROPOUTS, Level.WARNING, text, self.count, live=live),)
