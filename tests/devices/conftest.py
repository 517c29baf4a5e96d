import csv
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
import soundfile
import soxr
from hatchling.builders.wheel import WheelBuilder
from playwright.sync_api import sync_playwright

import cardiomotif

ROOT = Path(__file__).parent.parent.parent
PHONE = {"viewport": {"width": 360, "height": 740}, "device_scale_factor": 2, "is_mobile": True, "has_touch": True}


@pytest.fixture(scope="session")
def checkout():
    return ROOT


@pytest.fixture(scope="session")
def fetched():
    """`fetched("arm64")` is that folder of build/devices."""

    def find(name):
        if not (folder := ROOT / "build" / "devices" / name).exists():
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {name}, which .ci/devices fetches")
        return folder

    return find


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    return Path(next(WheelBuilder(str(ROOT)).build(directory=str(tmp_path_factory.mktemp("wheel")))))


@pytest.fixture(scope="session")
def hearts(real_data):
    """Whole real recordings. The model is unsure of `borderline`, so any change to it shows in the probability."""
    ranges, found = {"normal": (0, 0.05), "borderline": (0.3, 0.7), "murmur": (0.97, 1)}, {}
    with (real_data("circor") / "manifest.csv").open() as file:
        paths = [real_data("circor") / row["path"] for row in csv.DictReader(file)]
    for path in paths:
        samples, rate_hz = soundfile.read(path)
        parts = [samples, *(samples[at * rate_hz :][: 3 * rate_hz] for at in range(0, 13, 2))]
        if len(samples) < 15 * rate_hz:
            continue
        results = [cardiomotif.screen(cardiomotif.Sound(part, rate_hz)) for part in parts]
        if all(result.status == "ok" for result in results):
            chance = results[0].findings["murmur"].probabilities["present"]
            found = {name: path for name, (low, high) in ranges.items() if low <= chance <= high} | found
        if len(found) == len(ranges):
            return SimpleNamespace(**found)
    raise AssertionError(f"Only {list(found)} were found.")


@pytest.fixture(scope="session")
def photo(real_data):
    return real_data("photos") / "00012_hr.jpg"


@pytest.fixture(scope="session")
def signal(real_data):
    return real_data("ptbxl") / "00001_lr.hea"


@pytest.fixture(scope="session")
def serving(tmp_path_factory):
    """`with serving(*options) as station` runs the real command. What it printed is in `station.log` afterwards."""

    @contextmanager
    def serve(*options):
        home = tmp_path_factory.mktemp("station")
        command = [sys.executable, "-m", "cardiomotif", "serve", "--port", "0", "--state", home / "state", *options]
        environment = os.environ | {"HOME": str(home), "TMPDIR": str(home), "OPENBLAS_NUM_THREADS": "1"}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        with subprocess.Popen(list(map(str, command)), cwd=home, env=environment, **pipes) as process:
            station = SimpleNamespace(pid=process.pid, home=home, log=process.stdout.readline())
            try:
                address = re.search(r"https?://\S+", station.log)
                assert address, station.log + process.stdout.read()
                station.url = address[0]
                yield station
            finally:
                process.terminate()
                station.log += process.stdout.read()

    return serve


@pytest.fixture(scope="session")
def phone(needs_program, tmp_path_factory):
    """`with phone(recording) as page` is Chromium at a phone's size, whose microphone hears that recording."""
    needs_program("chromium")

    @contextmanager
    def start(recording):
        microphone, faults = tmp_path_factory.mktemp("microphone") / "heard.wav", []
        soundfile.write(microphone, soxr.resample(*soundfile.read(recording), 48000), 48000)
        flags = ["--use-fake-device-for-media-stream", f"--use-file-for-fake-audio-capture={microphone}"]
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
            page = browser.new_context(**PHONE, ignore_https_errors=True, permissions=["microphone"]).new_page()
            page.set_default_timeout(90_000)
            page.on("pageerror", lambda error: faults.append(str(error)))
            page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
            yield page
        assert not faults

    return start


@pytest.fixture(scope="session")
def screenshot():
    """Checks that the page fits the screen, and keeps a picture of it in build/screenshots."""

    def take(page, name):
        page.screenshot(path=ROOT / "build" / "screenshots" / f"{name}.png", full_page=True, scale="css")
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"]

    return take
