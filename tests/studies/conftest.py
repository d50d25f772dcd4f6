import pytest

from smartwatchd.lab.data.dataset import Data
from tests.support.recordings import simulated_fleet, write_csv


@pytest.fixture(scope="package")
def fleet_file(tmp_path_factory):
    """Simulated drives of two models."""
    rows = simulated_fleet(drives=500, days=90, failures=80)
    # The simulation makes the failed drives the youngest, which would give them away.
    rows = [(*row[:-2], 10_000, row[-1]) for row in rows]
    return write_csv(tmp_path_factory.mktemp("studies") / "simulated.csv", rows)


@pytest.fixture(scope="package")
def fleet(fleet_file):
    return Data([str(fleet_file)]).load()
