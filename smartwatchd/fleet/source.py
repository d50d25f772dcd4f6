"""A fleet: its drives' daily history, and what is known of each drive now."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from smartwatchd.detect.levels import Level
from smartwatchd.fleet.places import Place
from smartwatchd.lab.data.dataset import Data


@dataclass(frozen=True)
class Fleet:
    """Both mappings are by the data's serial number. Recorded data has no daemon's `levels`."""

    data: Data
    name: str
    places: Mapping[str, Place] = field(default_factory=dict)
    levels: Mapping[str, Level] | None = None
    degraded: frozenset[tuple[str, str]] = frozenset()  # host and array, with a member lost
