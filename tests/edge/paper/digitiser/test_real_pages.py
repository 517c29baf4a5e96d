"""A sample of the real pages. The benchmarks measure all of them."""

import numpy as np
import pytest
from PIL import Image

from cardiomotif import screen
from cardiomotif.core.errors import InconclusiveError
from cardiomotif.ecg.readers.signals import read_ecg
from cardiomotif.paper.digitiser.digitizing import digitize


def test_phone_photos(real_data, scores_db):
    photos = sorted(real_data("photos").glob("*.jpg"))[::3]
    scores = [scores_db(digitize(photo), read_ecg(photo.with_suffix(".hea"))).mean() for photo in photos]
    assert np.median(scores) > 16
    assert min(scores) > 12


@pytest.mark.parametrize(
    "alter",
    [lambda photo: photo.convert("L").rotate(90, expand=True), lambda photo: photo.reduce(2).rotate(180)],
    ids=["grey and sideways", "half the size and upside down"],
)
def test_altered_photos(real_data, scores_db, alter):
    for photo in sorted(real_data("photos").glob("*.jpg"))[1::12]:
        page = digitize(np.asarray(alter(Image.open(photo))))
        assert scores_db(page, read_ecg(photo.with_suffix(".hea"))).mean() > 11


@pytest.mark.parametrize(
    ("number", "layout"),
    [(2, "3x4+3"), (10, "3x4+1"), (16, "3x4"), (20, "3x5"), (22, "3x4"), (30, "3x4+1"), (44, "3x4+1")],
)
def test_clinical_printouts(real_data, number, layout):
    page = digitize(next(real_data("wild").glob(f"ecg{number:05}.*")))
    assert (page.layout, page.speed_mm_per_s) == (layout, 25)
    assert {lead.gain_mm_per_mv for lead in page.leads} == {10}


def test_part_of_a_printout_is_refused(real_data):
    with pytest.raises(InconclusiveError, match="cut off"):
        digitize(next(real_data("wild").glob("ecg00008.*")))


def test_reports_on_dotted_paper(real_data):
    for path in sorted(real_data("reports").glob("*.png"))[::60]:
        page = digitize(path)
        assert (page.layout, page.speed_mm_per_s, page.leads[-1].name) == ("3x4+1", 25, "II")
        assert page.photo_px_per_mm == pytest.approx(200 / 25.4, rel=0.01)


@pytest.mark.parametrize(
    ("name", "layout", "rate_bpm"),
    [
        ("watch-three-bands.png", "bands", 72),
        ("strip-at-50-mm-s.png", "strip", 184),
        ("page-at-50-mm-s.png", "6x2", 184),
        ("strip-without-5mm-lines.png", "strip", 69),
        ("strips-v1-and-ii.jpg", "3x4+2", 44),
        ("dark-screen.png", "3x4", 63),
    ],
)
def test_pages_of_other_devices_give_their_rate(real_data, name, layout, rate_bpm):
    page = digitize(real_data("cases") / name)
    assert (page.layout, page.doubts) == (layout, ())
    assert screen(page).measurements["heart_rate_bpm"] == pytest.approx(rate_bpm, abs=2)


@pytest.mark.parametrize("name", ["strip-at-50-mm-s.png", "page-at-50-mm-s.png", "watch-three-bands.png"])
def test_their_fast_and_irregular_rhythms_are_referred(real_data, name):
    assert screen(real_data("cases") / name).triage.level in ("refer", "urgent")


def test_strips_in_another_order(real_data):
    page = digitize(real_data("cases") / "strips-v1-and-ii.jpg")
    assert [lead.name for lead in page.leads if lead.is_strip] == ["V1", "II"]


def test_a_pulse_before_each_column(real_data):
    page = digitize(real_data("cases") / "pulse-before-each-column.jpg")
    assert (page.layout, page.doubtful_leads) == ("6x2", ())
    assert page.lead("V1").cell.left_mm - page.lead("I").cell.right_mm > 3


@pytest.mark.parametrize("number", range(1, 6))
def test_reports_as_jpeg_are_judged_or_referred(real_data, number):
    result = screen(real_data("cases") / f"report-{number}.jpg")
    assert result.measurements["layout"] == "3x4+1"
    has_artefact = number in (3, 5)  # a loose electrode in V6, and leads that cannot be parted
    assert result.status == "ok" or (has_artefact and result.triage.level in ("refer", "urgent"))


def test_the_tips_of_waves_in_a_thick_pen_are_kept(real_data):
    page = digitize(real_data("cases") / "report-3.jpg")
    x, y = (page.lead("V3").points_mm * page.px_per_mm).astype(int).T
    assert np.mean(page.ink[y, x] > 60) > 0.98


def test_waves_that_look_like_letters_do_not_keep_a_page_upside_down(real_data, tmp_path):
    Image.open(real_data("photos") / "01885_hr.jpg").rotate(180).save(tmp_path / "turned.jpg", quality=90)
    assert digitize(tmp_path / "turned.jpg").layout == "3x4+1"
