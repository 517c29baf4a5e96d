import signal
import subprocess
import sys

import pytest

from cardiomotif.io.files import write_atomically

WRITE = "from pathlib import Path; from cardiomotif.io.files import write_atomically as w; w(Path('old'), bytes(9999))"


@pytest.fixture
def folder(tmp_path):
    write_atomically(tmp_path / "old", b"whole")
    return tmp_path


def test_a_full_disk_leaves_the_old_file_and_no_litter(folder):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    done = subprocess.run([sys.executable, "-B", "-c", f"{limit}; {WRITE}"], cwd=folder, capture_output=True, text=True)
    assert "old: cannot be written: file too large" in done.stderr
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == {"old": b"whole"}


def test_a_kill_while_writing_leaves_the_old_file(folder):
    kill = "import os; os.fsync = lambda _: os.kill(os.getpid(), 9)"
    assert subprocess.run([sys.executable, "-c", f"{kill}; {WRITE}"], cwd=folder).returncode == -signal.SIGKILL
    assert (folder / "old").read_bytes() == b"whole"
