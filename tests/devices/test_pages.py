"""Both pages in Chromium at a phone's size, with a real recording for a microphone."""

import json
import re
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import soundfile
import soxr

import cardiomotif

TOKEN = "a-token-of-ones-own"


def press(page, name):
    page.get_by_role("button", name=name).click()


def verdict(page):
    page.locator("#result").wait_for()
    return page.locator("#verdict").inner_text()


def choose(page, button, path):
    with page.expect_file_chooser() as chooser:
        press(page, button)
    chooser.value.set_files(path)
    return verdict(page)


def shown_rate_bpm(page):
    return int(re.search(r"(\d+) beats a minute", page.locator("#details").inner_text())[1])


def assert_claims_no_more_than_was_checked(page):
    def shown(name, measurements=None, notes=()):
        finding = {"label": "no", "probabilities": {"no": 0.99, "yes": 0.01}}
        result = {"status": "ok", "findings": {name: finding}, "measurements": measurements or {}, "notes": list(notes)}
        script = 'async (given) => (await import("./views.js")).showResult(...given)'
        page.evaluate(script, [result, {name: ["no", "yes"]}])
        return f"{page.locator('#verdict').get_attribute('class')}: {' '.join(verdict(page).split())}"

    assert shown("abnormal", notes=["25 mm/s is assumed."]).startswith("answer normal: Nothing abnormal found This")
    assert shown("af").startswith("answer normal: No atrial fibrillation found Nothing else was checked.")
    assert shown("<b>valve").startswith("answer normal: Not found: <b>valve Nothing else")
    assert re.match("answer inconclusive: .*V3, V5", shown("abnormal", {"leads_left_out": "V3, V5"}))
    parts = "1 of the recording's 3 parts were left out. If the person is unwell, get medical help now."
    assert re.match("answer inconclusive: .*help now", shown("af", notes=[parts]))


def test_the_stations_page(serving, phone, screenshot, hearts, photo, tmp_path):
    soundfile.write(tmp_path / "noise.wav", np.random.default_rng(0).normal(0, 0.1, 40_000), 4000)
    with phone(hearts.murmur) as page:
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        with serving("--https", "--token", TOKEN) as station:
            address = station.url.partition("#")[0]
            page.goto(address)
            page.get_by_label("Token").fill("not-the-right-token")
            press(page, "Continue")
            page.get_by_text("not this station's token").wait_for()
            screenshot(page, "station-locked")

            page.goto(station.url)
            page.locator("#start").wait_for()
            assert page.url == address
            screenshot(page, "station-start")

            press(page, "Record")
            page.locator("#stop:enabled").wait_for()
            screenshot(page, "station-recording")
            assert "Possible murmur" in verdict(page)
            assert abs(shown_rate_bpm(page) - cardiomotif.screen(hearts.murmur).measurements["heart_rate_bpm"]) <= 5
            assert "For: Murmur" in page.locator("#evidence figure").first.inner_text()
            screenshot(page, "station-murmur")

            press(page, "Screen another")
            assert "No murmur found" in choose(page, "Choose a saved", hearts.normal)
            screenshot(page, "station-normal")

            press(page, "Screen another")
            assert "Hold the stethoscope still" in choose(page, "Choose a saved", tmp_path / "noise.wav")
            assert not page.locator("#findings li").count()
            screenshot(page, "station-inconclusive")

            press(page, "Try again")
            assert "bnormal" in choose(page, "Take a photo", photo)
            assert page.locator("#findings li").count() == 6
            screenshot(page, "station-photo")

            assert_claims_no_more_than_was_checked(page)

        press(page, "Screen another")
        assert "station does not answer" in choose(page, "Choose a saved", hearts.normal)
        assert page.get_by_role("button", name="Send it again").is_visible()
        screenshot(page, "station-gone")
    assert all(url.startswith((address, "data:")) for url in asked)


@pytest.fixture
def static_host(checkout, fetched, tmp_path):
    assemble = [sys.executable, checkout / "devices/phone/assemble.py", fetched("onnxruntime-web"), tmp_path / "page"]
    subprocess.run(assemble, check=True)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "page")) as host:
        threading.Thread(target=host.serve_forever, daemon=True).start()
        yield host
        host.shutdown()


SCREEN_IN_THE_PAGE = """async ([samples, rateHz]) => {
    const { screen } = await (await import("./model.js")).loadModel();
    return screen({ samples: new Float32Array(JSON.parse(samples)), rateHz });
}"""


def test_the_phones_page_records_and_screens_offline(static_host, phone, screenshot, hearts):
    with phone(hearts.murmur) as page:
        page.goto(f"http://127.0.0.1:{static_host.server_port}/")
        page.get_by_text("works without a connection").wait_for()
        static_host.shutdown()
        static_host.server_close()
        page.reload()
        page.get_by_text("CirCor").wait_for()
        screenshot(page, "phone-start")

        press(page, "Record")
        assert "Possible murmur" in verdict(page)
        assert abs(shown_rate_bpm(page) - cardiomotif.screen(hearts.murmur).measurements["heart_rate_bpm"]) <= 5
        screenshot(page, "phone-murmur")

        for rate_hz, tolerance in ((48000, 1e-3), (44100, 0.01)):  # the browser resamples the second
            samples = soxr.resample(*soundfile.read(hearts.borderline, 16_000, dtype="f4"), rate_hz)
            wanted = cardiomotif.screen(cardiomotif.Sound(samples, rate_hz)).findings["murmur"]
            found = page.evaluate(SCREEN_IN_THE_PAGE, [json.dumps(samples.tolist()), rate_hz])["findings"]["murmur"]
            assert found["probabilities"] == pytest.approx(wanted.probabilities, abs=tolerance)
        silence = page.evaluate(SCREEN_IN_THE_PAGE, ["[0, 0]", 44100])
        assert (silence["status"], silence["findings"]) == ("inconclusive", {})
