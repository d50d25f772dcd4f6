"""Every detector, by its key in the model file. A model file without the key runs without it."""

from smartwatchd.detect.detectors.base import Detector
from smartwatchd.detect.detectors.rank_sum import RankSum
from smartwatchd.detect.detectors.risk import Risk
from smartwatchd.detect.detectors.two_step import TwoStep

DETECTORS: dict[str, type[Detector]] = {
    "two_step": TwoStep,
    "rank_sum": RankSum,
    "risk": Risk,
}
