"""What every rule is given, and what it gives."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from smartwatchd.detect.features import Features
from smartwatchd.detect.levels import Finding
from smartwatchd.detect.policy import Assessment
from smartwatchd.drives.reading import Reading


@dataclass(frozen=True)
class Case:
    """One drive. The last row of `features` is today, and holds today's peaks."""

    reading: Reading
    features: Features
    assessment: Assessment | None = None  # for hard disks only
    has_risk: bool = False


class Rule(Protocol):
    def __call__(self, case: Case, /) -> Iterable[Finding]: ...
