import shutil

import pytest

from tests.support.guest import build_image, missing_tools


@pytest.fixture(scope="session")
def image(tmp_path_factory):
    assert not missing_tools(), f"the system test needs {missing_tools()}"
    folder = build_image(tmp_path_factory.mktemp("image"))
    yield folder
    shutil.rmtree(folder)
