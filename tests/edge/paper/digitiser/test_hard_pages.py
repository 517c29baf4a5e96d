"""Simulated pages of watches, of recorders with odd habits, and of hearts whose complexes cross."""

from dataclasses import replace

import numpy as np
import pytest

from cardiomotif import find_beats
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
    assert scores_db(page, deep)[6:].min() > 9


def test_a_rhythm_too_fast_to_have_beats_is_read(heart):
    phase = 2 * np.pi * np.cumsum(np.random.default_rng(0).normal(5, 8, 5000)) / 500
    page = read(replace(heart, samples_mv=np.tile(0.5 * np.sin(phase), (12, 1))), Style("strip"))
    assert np.nanstd(page.ecg().samples_mv) == pytest.approx(0.35, abs=0.03)
