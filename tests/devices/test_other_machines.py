"""The built wheel on an emulated Pi 4, and on the packages of a 32-bit Pi."""

import compileall
import json
import os
import subprocess
import sys
import zipfile

import pytest
from PIL import Image, ImageOps

# With the other back end hidden, nothing can fall back on it.
COMMAND = "import sys; sys.modules[sys.argv.pop(1)] = None; from cardiomotif.cli import main; main()"


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    zipfile.ZipFile(wheel).extractall(folder := tmp_path_factory.mktemp("installed"))
    compileall.compile_dir(folder / "cardiomotif", quiet=1)  # far quicker here than emulated
    return folder


@pytest.fixture
def assert_screens_alike(cli, hearts, signal, installed, tmp_path):
    def check(python, packages, hidden, picture):
        picture.save(tmp_path / "photo.jpg", quality=92)
        screen = ["screen", "--json", hearts.borderline, signal, tmp_path / "photo.jpg"]
        environment = {"PATH": os.environ["PATH"], "PYTHONPATH": f"{installed}:{packages}", "OPENBLAS_NUM_THREADS": "1"}
        command = [python, "-S", "-c", COMMAND, hidden, *screen]
        done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        lines = done.stdout.splitlines(), cli(*screen).stdout.splitlines()
        for there, here in zip(*lines, strict=True):
            found, wanted = json.loads(there)["findings"], json.loads(here)["findings"]
            assert found.keys() == wanted.keys() != set(), there
            for name, finding in wanted.items():
                assert found[name]["probabilities"] == pytest.approx(finding["probabilities"], abs=1e-3), there

    return check


@pytest.fixture(scope="module")
def page(photo):
    return ImageOps.exif_transpose(Image.open(photo)).reduce(2)


def test_onnx_runtime_on_aarch64(assert_screens_alike, fetched, page):
    assert_screens_alike(fetched("arm64") / "usr/bin/python", fetched("arm64-packages"), "ai_edge_litert", page)


def test_litert_on_aarch64(assert_screens_alike, fetched, page):
    """Emulated, it takes two minutes over the whole page, which is left to benchmarks/device_emulation.py."""
    rhythm_strip = page.rotate(7.5, Image.Resampling.BICUBIC).crop((115, 875, 1575, 1125))
    assert_screens_alike(fetched("arm64") / "usr/bin/python", fetched("arm64-packages"), "onnxruntime", rhythm_strip)


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="tflite-runtime ended with Python 3.11")
def test_tflite_runtime_with_numpy_1(assert_screens_alike, fetched, page):
    """NumPy 1 brings OpenCV 4 with it, which has to give the same traces."""
    assert list(fetched("tflite-runtime").glob("numpy-1.*"))
    assert_screens_alike(sys.executable, fetched("tflite-runtime"), "onnxruntime", page)
