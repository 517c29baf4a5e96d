"""Simulated pages of watches, of recorders with odd habits, and of hearts whose complexes cross."""

from dataclasses import replace

import numpy as np
import pytest

from cardiomotif import find_beats
from cardiomotif.core.errors import InconclusiveError
from cardiomotif.paper.digitiser.digitizing import digitize
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg
from cardiomotif_train.paper.simulators.devices import as_app
from cardiomotif_train.paper.simulators.pages import print_page
from cardiomotif_train.paper.simulators.styles import Style


def read(ecg, style):
    return digitize(print_page(ecg, style, px_per_mm=6))


@pytest.mark.parametrize("seed", range(4))
def test_bands_are_joined_in_time(seed):
    ecg = simulate_ecg(seed, duration_s=29, rate_hz=500).select(["II"])
    page = read(ecg, as_app(Style("bands"), np.random.default_rng(seed)))
    assert (page.layout, page.doubts) == ("bands", ())
    true_beats, read_beats = (find_beats(each.samples_mv, 500) for each in (ecg, page.ecg()))
    np.testing.assert_allclose(np.diff(read_beats), np.diff(true_beats), atol=12)


def test_three_leads_without_names_are_no_bands(heart):
    assert read(heart, Style("3x1", names="none")).layout == "3x1"


@pytest.mark.parametrize("layout", ["6x2", "3x4+1"])
def test_no_lead_holds_a_piece_of_the_pulse_before_the_next_column(heart, scores_db, layout):
    page = read(heart, Style(layout, pulse="columns"))
    assert (page.layout, page.doubtful_leads) == (layout, ())
    assert page.lead("V1").cell.left_mm - page.lead("aVR").cell.right_mm == pytest.approx(7, abs=1.5)
    assert scores_db(page, heart).min() > 12


def test_deep_s_waves_that_nest_stay_with_their_rows(heart, scores_db):
    v2_mv = heart.select(["V2"]).samples_mv[0]
    samples_mv = heart.samples_mv.copy()
    samples_mv[6:] = np.outer([2.2, 2.9, 3.1, 2.6, 1.5, 0.8], v2_mv / -v2_mv.min())
    deep = replace(heart, samples_mv=samples_mv)
    page = read(deep, Style("6x2", row_spacing_mm=22, speed_mm_per_s=50))
    assert page.lead("V3").cell.bottom_mm > page.lead("V4").baseline_mm + 5
    assert scores_db(page, deep)[6:].min() > 5


def test_a_rhythm_too_fast_to_have_beats_is_read(heart):
    phase = 2 * np.pi * np.cumsum(np.random.default_rng(0).normal(5, 8, 5000)) / 500
    page = read(replace(heart, samples_mv=np.tile(0.5 * np.sin(phase), (12, 1))), Style("strip"))
    assert np.nanstd(page.ecg().samples_mv) == pytest.approx(0.35, abs=0.03)


def test_alike_leads_that_show_the_same_beats_are_never_bands_without_a_doubt(heart):
    samples_mv = np.tile(heart.select(["V3"]).samples_mv, (12, 1)) * np.linspace(1, 1.5, 12)[:, None]
    try:
        assert read(replace(heart, samples_mv=samples_mv), Style("3x1-v1-v3", names="none")).doubts
    except InconclusiveError as error:
        assert "could not be read" in str(error)


def test_named_leads_that_are_said_to_be_bands_are_in_doubt(scan):
    assert "may be several leads" in digitize(scan, layout="bands").doubts[0]


def test_a_last_band_that_is_too_short_to_follow_is_a_doubt():
    page = read(
        simulate_ecg(1, duration_s=22.4, rate_hz=500).select(["II"]), Style("bands", names="none", pulse="none")
    )
    assert page.ecg().duration_s == pytest.approx(20, abs=0.1)
    assert "last band" in page.doubts[0]


def test_a_band_without_beats_keeps_its_place():
    ecg = simulate_ecg(1, duration_s=30, rate_bpm=71, rate_hz=500).select(["II"])
    samples_mv = ecg.samples_mv.copy()
    samples_mv[:, 5000:10000] = 0.03 * np.sin(np.arange(5000) / 90)
    page = read(replace(ecg, samples_mv=samples_mv), Style("bands", names="none", pulse="none"))
    assert (page.layout, page.ecg().duration_s) == ("bands", pytest.approx(30, abs=0.1))
