import json

import pytest
from click.testing import CliRunner

from smartwatchd.ctl.fleet_commands import fleet as commands


@pytest.fixture(scope="session")
def fleet():
    """Runs a fleet command in this process, which saves importing scikit-learn each time."""

    def run(*arguments):
        words = list(map(str, arguments))
        result = CliRunner().invoke(commands, words, standalone_mode=False, catch_exceptions=False)
        return json.loads(result.stdout) if "--json" in words else result.output

    return run
