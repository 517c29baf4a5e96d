"""A sample of the real pages. The benchmarks measure all of them."""

import numpy as np
import pytest
from PIL import Image

from cardiomotif.core.errors import InconclusiveError
from cardiomotif.ecg.readers.signals import read_ecg
from cardiomotif.paper.digitiser.digitizing import digitize


def test_phone_photos(real_data, scores_db):
    photos = sorted(real_data("photos").glob("*.jpg"))[::3]
    scores = [scores_db(digitize(photo), read_ecg(photo.with_suffix(".hea"))).mean() for photo in photos]
    assert np.median(scores) > 13
    assert min(scores) > 9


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
    ("number", "layout"), [(2, "3x4+3"), (10, "3x4+1"), (16, "3x4"), (20, "3x5"), (30, "3x4+1"), (44, "3x4+1")]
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
