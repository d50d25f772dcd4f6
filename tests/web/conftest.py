import pytest

from tests.support.web import ServedBench


@pytest.fixture
def site(bench):
    served = ServedBench(bench)
    yield served
    served.close()
