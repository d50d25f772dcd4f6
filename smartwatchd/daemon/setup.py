"""Load all that a config points to, so that a bad one is refused before anything changes."""

from dataclasses import dataclass

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.config.settings import Config
from smartwatchd.detect.model import load_model
from smartwatchd.detect.recurrent import load_network
from smartwatchd.drives.smartctl import find_smartctl
from smartwatchd.tracking.criteria import Criteria
from smartwatchd.web.access import Access


@dataclass(frozen=True)
class Setup:
    config: Config
    criteria: Criteria
    access: Access


def prepare(config: Config) -> Setup:
    network = load_network() if config.health_levels else None
    return Setup(config, Criteria(load_model(config.model), config.policy, network), Access(config))


def require_smartctl(config: Config) -> None:
    if find_smartctl(config.smartctl.path) is None:
        raise SmartwatchError(
            f"smartctl not found, or not executable, at {config.smartctl.path!r}: "
            "install smartmontools, or set smartctl.path in the config"
        )
