import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smartwatchd.common.quantiles import lower_median, median, quantile


@given(st.lists(st.floats(-1e6, 1e6), min_size=1), st.floats(0, 1))
def test_quantiles_agree_with_the_libraries(values, share):
    assert quantile(values, share) == pytest.approx(np.quantile(values, share), abs=1e-6)
    assert median(values) == pytest.approx(statistics.median(values), abs=1e-6)
    assert lower_median(values) == statistics.median_low(values)
