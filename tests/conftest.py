import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"


@pytest.fixture(scope="session")
def real_data():
    """`real_data("circor")` is the folder of that set, unpacked on first use."""

    def unpacked(name):
        folder = ROOT / "build" / "data" / name
        unpack = SHARED / "data" / "unpack"
        if not folder.exists():
            if not unpack.exists():
                (pytest.fail if os.environ.get("CI") else pytest.skip)("needs the real recordings in ../shared/data")
            # Another test process may unpack the same set at the same time; the first to finish wins.
            done = subprocess.run([sys.executable, unpack, folder.parent, name], capture_output=True, text=True)
            assert folder.exists(), done.stderr
        return folder

    return unpacked
