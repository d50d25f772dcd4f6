import json

import pytest

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.detect.model import parse_model, shipped_model


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (
            "policies.balanced.warning",
            1e3,
            "policies.balanced: the warning limit must not be above",
        ),
        ("two_step.baseline.centre", [0], "two_step.baseline.centre must have 4 numbers"),
        (
            "two_step.baseline.inverse_correlation",
            [[1], [1, 2]],
            "two_step.baseline.inverse_correlation must have 4 rows of 4 numbers",
        ),
        (
            "flash.nvme.two_step.baseline.centre",
            [0],
            "flash.nvme.two_step.baseline.centre must have 3 numbers",
        ),
    ],
)
def test_a_bad_model_file_is_told_where_it_is_wrong(path, value, cause):
    part = model = json.loads(shipped_model().to_json())
    *parents, key = path.split(".")
    for parent in parents:
        part = part[parent]
    part[key] = value
    with pytest.raises(SmartwatchError, match=f"not a usable model file: {cause}"):
        parse_model(json.dumps(model).encode(), "model.json")
