"""What every rule is given, and what it gives."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from smartwatchd.detect.features import Features
from smartwatchd.detect.flash import FlashAssessment
from smartwatchd.detect.levels import Finding
from smartwatchd.detect.policy import Assessment
from smartwatchd.detect.signs import Sign
from smartwatchd.drives.reading import Reading


class HeatLimits(NamedTuple):
    """The administrator's own, in °C."""

    watch: int | None = None
    warning: int | None = None


NO_HEAT_LIMITS = HeatLimits()


@dataclass(frozen=True)
class CountsCase:
    """One drive's counts over time. The last row of `features` is today, and holds today's peaks.

    `reading` has its counts alone, so that what follows from this holds until a count changes.
    """

    reading: Reading
    features: Features
    assessment: Assessment | None = None  # for hard disks only
    has_risk: bool = False
    watch_ratios: Mapping[str, float] = field(default_factory=dict)
    flash: FlashAssessment | None = None  # for all others


@dataclass(frozen=True)
class Case:
    """One drive's latest reading, with what its counts have shown."""

    reading: Reading
    damage: Sequence[Finding] = ()
    link_errors: Sequence[Finding] = ()
    uncorrectable_grew: bool = False
    signs: Sequence[Sign] = ()
    heat: HeatLimits = NO_HEAT_LIMITS


class Rule(Protocol):
    def __call__(self, case: Case, /) -> Iterable[Finding]: ...
