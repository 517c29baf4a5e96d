import os

import pytest


@pytest.fixture(scope="module")
def torch():
    return __import__("torch") if os.environ.get("CI") else pytest.importorskip("torch")
