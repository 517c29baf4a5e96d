"""Pictures that must not be read, and traces that must not be given as good."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from cardiomotif.core.errors import InconclusiveError
from cardiomotif.paper.digitiser.digitizing import digitize
from cardiomotif_train.paper.simulators.pages import print_page
from cardiomotif_train.paper.simulators.printing import print_sheet, whole
from cardiomotif_train.paper.simulators.styles import Style
from cardiomotif_train.paper.simulators.typesetting import handwriting, typeset


def printed(sheet):
    return print_sheet(sheet, whole(sheet, 5))


def refusal(picture, **options):
    with pytest.raises(InconclusiveError) as raised:
        digitize(picture, **options)
    return str(raised.value)


@pytest.mark.parametrize("shape", [(1, 1), (2, 3000), (3000, 2), (40, 40), (900, 1200, 3)])
def test_noise_and_blanks_have_no_grid(shape):
    for picture in (np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8), np.zeros(shape, np.uint8)):
        assert refusal(picture).startswith("No ECG grid")


def test_grid_paper_with_handwriting_is_no_ecg(heart):
    sheet, rng = replace(typeset(heart, Style()), traces=[], pulses=[], links=[]), np.random.default_rng(0)
    assert "no ECG trace" in refusal(printed(sheet))
    words = [word for y in (40, 70, 100, 130) for x in range(10, 230, 60) for word in handwriting(rng, x, y)]
    reason = refusal(printed(replace(sheet, scribbles=words)))
    assert "no ECG trace" in reason or "no heartbeats" in reason


@pytest.mark.parametrize("layout", ["3x4+1", "strip"])
def test_other_graphs_are_no_ecg(heart, layout):
    walks = cv2.blur(np.random.default_rng(1).normal(0, 0.012, heart.samples_mv.shape).cumsum(axis=1), (101, 1))
    reason = refusal(print_page(replace(heart, samples_mv=walks), Style(layout), px_per_mm=5))
    assert "no heartbeats" in reason or "could not be" in reason
    assert "cut off" not in reason


@pytest.mark.parametrize(
    "kept_mm",
    [np.s_[:, :140], np.s_[:, :205], np.s_[:, 75:], np.s_[55:, :], np.s_[:90, :], np.s_[:55, :]],
    ids=["left half", "no last column", "no first column", "no top row", "two rows", "one row"],
)
def test_a_page_that_is_cut_off_is_refused(scan, kept_mm):
    kept = tuple(slice(*(end and 6 * end for end in (part.start, part.stop))) for part in kept_mm)
    assert "cut off" in refusal(np.ascontiguousarray(scan[kept]))


def test_a_blurred_page_is_refused(scan):
    assert "blurred" in refusal(cv2.GaussianBlur(scan, (0, 0), 4))


def test_a_page_that_is_too_small_is_refused(scan):
    assert "too small" in refusal(cv2.resize(scan, None, fx=0.3, fy=0.3, interpolation=cv2.INTER_AREA))


def test_unnamed_leads_in_another_order_are_refused_by_the_lead_identities(heart):
    shuffled = replace(heart, samples_mv=heart.samples_mv[[0, 3, 6, 9, 1, 4, 7, 10, 2, 5, 8, 11]])
    assert "do not relate" in refusal(print_page(shuffled, Style(names="none"), px_per_mm=5))


def test_a_layout_that_is_named_wrongly_is_refused(scan):
    assert "4 rows of trace were found, but the layout 6x2 has 6" in refusal(scan, layout="6x2")


def test_a_hidden_lead_is_doubtful_and_left_out(scan):
    covered = scan.copy()
    covered[6 * 55 : 6 * 88, 6 * 150 : 6 * 190] = (200, 150, 120)  # a thumb on V2
    page = digitize(covered)
    assert page.doubtful_leads == ("V2",)
    assert np.isnan(page.ecg().select(["V2"]).samples_mv).all()
    assert np.isfinite(page.ecg(min_quality=0).select(["V2"]).samples_mv).any()
