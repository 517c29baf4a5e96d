import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
import soundfile
import soxr
from hatchling.builders.wheel import WheelBuilder
from playwright.sync_api import sync_playwright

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
