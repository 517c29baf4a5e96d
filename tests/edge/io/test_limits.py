"""Past a limit the refusal is quick and small, whatever the file holds."""

import subprocess
import sys
import zipfile

CAPPED = """
import resource
resource.setrlimit(resource.RLIMIT_DATA, (250 << 20, 250 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (5, 5))
from pathlib import Path
from cardiomotif.io import tables
from cardiomotif.screening import bundle
"""


def refusal(call, path):
    script = f"{CAPPED}{call}(Path({str(path)!r}))"
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr.splitlines()[-1]


def test_a_zip_that_unpacks_to_too_much(tmp_path):
    path = tmp_path / "large"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive, archive.open("a", "w") as member:
        for _ in range(260):
            member.write(bytes(1 << 20))
    assert refusal("bundle.read_bundle", path).endswith("large: unpacks to more than the limit of 256 MB.")
    assert "large: unpacks to more than the limit of 256 MB" in refusal("tables.read_rows", path)


def test_a_huge_file(tmp_path):
    path = tmp_path / "huge"
    with path.open("wb") as file:
        file.truncate(4 << 30)
    assert "huge: is not a bundle" in refusal("bundle.read_bundle", path)
    assert "huge: is larger than the limit of 512 MB" in refusal("tables.read_rows", path)
