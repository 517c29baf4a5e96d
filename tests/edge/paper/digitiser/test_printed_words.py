"""Pages whose printed names, speed and gain say what their traces alone cannot."""

from dataclasses import replace

import numpy as np
import pytest

from cardiomotif.core.errors import InconclusiveError
from cardiomotif.ecg.leads import STANDARD_LEADS
from cardiomotif.paper.digitiser.digitizing import digitize
from cardiomotif.paper.digitiser.words import vocabulary
from cardiomotif.paper.digitiser.words.reading import read_words
from cardiomotif.paper.digitiser.words.spotting import spot_words
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg
from cardiomotif_train.paper.simulators.pages import print_page
from cardiomotif_train.paper.simulators.printing import print_sheet, whole
from cardiomotif_train.paper.simulators.styles import Style
from cardiomotif_train.paper.simulators.typesetting import typeset


def read(ecg, *style, **more):
    return digitize(print_page(ecg, Style(*style, **more), px_per_mm=6))


def read_renamed(ecg, style, names):
    """The page with some of its names printed as others."""
    sheet = typeset(ecg, style)
    sheet.texts[:] = [(x, y, names.get(text, text)) for x, y, text in sheet.texts]
    return digitize(print_sheet(sheet, whole(sheet, 6)))


def words_of(grey, backend="onnx"):
    words = read_words(grey, spot_words(grey, backend), backend)
    is_sure = words.probabilities[:, : vocabulary.NO_WORD].max(axis=1) > 0.7
    return words.probabilities[is_sure].argmax(axis=1), words


@pytest.fixture(scope="module")
def grey(page):
    return page.picture.mean(axis=2).astype(np.uint8)


def test_the_names_and_the_scale_are_read_and_nothing_else(grey):
    meanings, _ = words_of(grey)
    speed = vocabulary.OF_SPEEDS.start + vocabulary.SPEEDS_MM_PER_S.index(25)
    gain = vocabulary.OF_GAINS.start + vocabulary.GAINS_MM_PER_MV.index((10, 10))
    assert set(meanings) == {*range(len(STANDARD_LEADS)), speed, gain}


def test_words_are_not_read_upside_down(grey):
    assert words_of(grey)[1].upright >= 10
    assert words_of(np.ascontiguousarray(grey[::-1, ::-1]))[1].upright == 0


def test_both_back_ends_read_the_same_words(grey):
    one, other = (words_of(grey, backend)[1] for backend in ("onnx", "tflite"))
    np.testing.assert_allclose(one.probabilities, other.probabilities, atol=0.01)


@pytest.mark.parametrize("layout", ["6x1-chest", "3x2", "3x2-chest", "3x1", "3x1-v4-v6", "6x1-limb-cabrera"])
def test_a_part_of_the_leads_needs_no_flag(heart, scores_db, layout):
    page = read(heart, layout)
    assert (page.layout, page.doubts) == (layout, ())
    assert np.median(scores_db(page, heart)) > 15


@pytest.mark.parametrize("seed", range(4))
def test_chest_leads_without_names_are_never_given_as_other_leads_without_a_doubt(seed):
    try:
        assert read(simulate_ecg(seed), "6x1-chest", names="none").doubts
    except InconclusiveError as error:
        assert "layout" in str(error)


def test_a_usual_page_without_names_is_read_by_its_identities(heart):
    page = read(heart, names="none")
    assert (page.layout, page.doubts) == ("3x4+1", ())


def test_a_rare_page_without_names_is_in_doubt(heart):
    page = read(heart, "6x2-cabrera", names="none")
    assert page.layout == "6x2-cabrera"
    assert "names could not be read" in page.doubts[0]


def test_an_odd_order_is_read_as_its_names_say(heart, scores_db):
    order = [0, 3, 6, 9, 1, 4, 7, 10, 2, 5, 8, 11]
    names = {usual: STANDARD_LEADS[lead] for usual, lead in zip(STANDARD_LEADS, order, strict=True)}
    page = read_renamed(replace(heart, samples_mv=heart.samples_mv[order]), Style("3x4"), names)
    assert [lead.name for lead in page.leads] == list(names.values())
    assert page.layout == "3x4-as-named"
    assert np.median(scores_db(page, heart)) > 15


def test_right_sided_leads_are_not_taken_for_the_usual_ones(heart):
    page = read_renamed(heart, Style(), {f"V{number}": f"V{number}R" for number in range(3, 7)})
    assert {"V3", "V4", "V5", "V6"}.isdisjoint(lead.name for lead in page.leads) or page.doubts


def test_strips_have_their_printed_names(heart):
    page = read(heart, "3x4+3", strips=("V5", "aVF", "V2"), names="capitals")
    assert [lead.name for lead in page.leads if lead.is_strip] == ["V5", "aVF", "V2"]


def test_a_given_layout_that_the_names_contradict_is_in_doubt(heart):
    page = digitize(print_page(heart, Style("6x1-limb"), px_per_mm=6), layout="6x1-chest")
    assert "printed names say otherwise" in page.doubts[0]


def test_limb_leads_that_fit_badly_are_read_with_a_doubt(heart, scores_db):
    samples_mv = heart.samples_mv.copy()
    samples_mv[1] *= -1
    page = read(replace(heart, samples_mv=samples_mv))
    assert "do not relate" in page.doubts[0]
    assert {"I", "III"} <= set(page.doubtful_leads)
    assert scores_db(page, heart)[6:12].min() > 12


@pytest.mark.parametrize(("speed", "gain"), [(50, 10), (25, 5), (100, 20)])
def test_the_printed_scale_needs_no_pulse(speed, gain):
    page = read(simulate_ecg(2), "strip", speed_mm_per_s=speed, gain_mm_per_mv=gain, pulse="none")
    assert (page.speed_mm_per_s, page.leads[0].gain_mm_per_mv, page.assumptions) == (speed, gain, ())


def test_a_fast_heart_on_fast_paper_that_says_nothing_is_not_halved_in_silence():
    page = read(simulate_ecg(2, rate_bpm=184), "strip", speed_mm_per_s=50, pulse_s=0.1, scale_line="")
    assert "mm/s" in page.doubts[0]


def test_a_second_line_gives_the_chest_leads_their_own_gain(heart):
    page = read(heart, header=("Limb: 10 mm/mV", "Chest: 5 mm/mV"), scale_line="{speed} mm/s")
    assert (page.lead("I").gain_mm_per_mv, page.lead("V2").gain_mm_per_mv) == (10, 5)


def test_rows_with_pulses_of_two_heights_are_in_doubt(heart):
    sheet = typeset(heart, Style("6x2", scale_line="{speed} mm/s"))
    for pulse in sheet.pulses[3:]:
        pulse[1:-1, 1] += 5
    assert "several gains" in digitize(print_sheet(sheet, whole(sheet, 6))).doubts[0]
