"""What every detector offers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

from smartwatchd.detect.features import Features
from smartwatchd.detect.series import Floats


@dataclass(frozen=True)
class Limits:
    """One policy. `warning` and `critical` are amounts of the risk model's evidence."""

    rank_sum: float
    warning: float
    critical: float


class Labels(NamedTuple):
    name: str  # in JSON, metrics and the columns of `replay`
    title: str  # in `show` and `evaluate`
    alarm: str  # the reason that an administrator reads
    asks: str  # what it looks for, in a line


class Detector(Protocol):
    """A frozen dataclass of fitted numbers, which is stored in the model file as it is."""

    labels: ClassVar[Labels]

    def score(self, features: Features, models: Sequence[str] = ()) -> Floats:
        """One score per row. `models` names each drive's model.

        An all-zero history scores 0, and a row depends on at most `LOOKBACK_ROWS` before it.
        """
        ...

    def alarm_limit(self, policy: Limits) -> float:
        """A score above this earns a warning."""
        ...

    def demands(self) -> dict[str, bool]:
        """What its numbers must satisfy, in words, and whether they do."""
        ...
