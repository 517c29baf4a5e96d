"""Causes that are true, and advice that can be followed."""

import io
import re
from dataclasses import replace

import cv2
import numpy as np
import pytest
from PIL import Image

import cardiomotif
from cardiomotif.paper.digitiser.diagnosis import explained, is_cover
from cardiomotif.paper.digitiser.refusals import Reason, Refusal
from cardiomotif.paper.readers.sheet import Sheet
from cardiomotif_train.paper.simulators.camera import Camera, photograph
from drawn_pages import assuming, drawn_page

OF_CAMERAS = re.compile(r"photo|camera|retake|flat\b|\bhold|step back|closer|do it again", re.IGNORECASE)
FACTS = {"rows": 5, "layout": "6x2", "expected": 6, "leads": "V2", "px_per_mm": 2.0}


def told(reason, picture, origin="photo"):
    return str(explained(Refusal(reason, **FACTS), Sheet.of_picture(picture, origin)))


@pytest.fixture(scope="module")
def small_scan(scan):
    return cv2.resize(scan, None, fx=0.7, fy=0.7, interpolation=cv2.INTER_AREA)


@pytest.mark.parametrize("reason", Reason)
@pytest.mark.parametrize("origin", ["photo", "pdf"])
def test_a_whole_sharp_scan_is_not_told_of_cameras_blur_or_being_cut_off(small_scan, reason, origin):
    message = told(reason, small_scan, origin)
    assert not OF_CAMERAS.search(message)
    assert not re.search("cut off|blurred", message)


def test_a_photo_is_told_how_to_take_a_better_one(scan):
    jpeg = photograph(scan, 6, Camera(tilt=0.05, shadow=0.3, noise=3, light=(0.9, 0.9, 0.9), table_mm=12))
    photo = np.array(Image.open(io.BytesIO(jpeg)))
    assert "Hold the camera still" in told(Reason.BLURRED, photo)
    assert "photograph all of it" in told(Reason.NO_GRID, photo)
    assert "cut off" not in told(Reason.CUT_OFF, photo)
    assert "cut off. Step back" in told(Reason.CUT_OFF, np.ascontiguousarray(photo[:, : photo.shape[1] // 2]))


def test_a_picture_that_is_all_grid_is_cut_off_only_where_a_trace_leaves_it(real_data):
    strip = np.array(Image.open(real_data("cases") / "strip-first-half.png").convert("RGB"))
    assert "The traces are cut off" not in told(Reason.CUT_OFF, strip)
    assert "The traces are cut off" in told(Reason.CUT_OFF, np.ascontiguousarray(strip[:, :1100]))


def test_a_page_of_text_is_a_cover_and_a_blurred_ecg_is_not(scan):
    text = np.full_like(scan, 255)
    for line in range(8):
        cv2.putText(text, "Recording of 30 s, at rest", (60, 80 + 70 * line), cv2.FONT_HERSHEY_SIMPLEX, 1.5, 0, 3)
    assert is_cover(text)
    assert not is_cover(cv2.GaussianBlur(scan, (0, 0), 12))


def test_nobody_is_told_to_do_a_pdf_again(cli, tmp_path, heart):
    Image.new("RGB", (400, 300), "white").save(path := tmp_path / "blank.pdf")
    for options in ([], ["--same-patient"], ["--model", "ecg-single-lead"]):
        output = cli("screen", path, *options).stdout.replace(str(path), "")
        assert "No ECG grid" in output
        assert not OF_CAMERAS.search(output)

    unread = drawn_page(heart, unread=("V2", "V3")), drawn_page(heart, unread=("V1", "V2", "V3", "V4", "V5"))
    doubted = assuming(drawn_page(heart, layout="strip"), "25 mm/s is assumed.", is_doubt=True)
    for page in (*unread, doubted):
        result = cardiomotif.screen(replace(page, medium="pdf"))
        assert result.triage.level == "repeat"
        assert not OF_CAMERAS.search(result.reason + result.triage.advice)
        assert "Do it again" in cardiomotif.screen(page).triage.advice
