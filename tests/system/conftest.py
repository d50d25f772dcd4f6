import os

import pytest

from tests.support.guest_image import build_image, missing_tools


@pytest.fixture(scope="session")
def images(tmp_path_factory):
    """A folder that all test processes share."""
    assert not missing_tools(), f"the system test needs {missing_tools()}"
    own = tmp_path_factory.getbasetemp()
    return own.parent if "PYTEST_XDIST_WORKER" in os.environ else own


@pytest.fixture(scope="session")
def image(images):
    return build_image(images / "image")
