"""Pages whose rows are out of step."""

from dataclasses import replace

import numpy as np
import pytest

import cardiomotif
from cardiomotif.ecg.prepared import prepare_ecg
from cardiomotif.paper.prepared import prepare_page
from cardiomotif.paper.recording import RATE_HZ
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg
from drawn_pages import drawn_page

HEART = simulate_ecg(rate_bpm=83, rate_hz=RATE_HZ)


def with_samples(page, change):
    return replace(page, leads=tuple(replace(lead, samples_mv=change(lead)) for lead in page.leads))


def seconds_of(lead, start_s):
    samples_mv = np.roll(HEART.select([lead.name]).samples_mv[0], -round(start_s * RATE_HZ))
    return samples_mv[: len(lead.samples_mv)]


@pytest.mark.parametrize("has_strip", [True, False])
def test_columns_of_the_same_seconds_make_no_false_intervals(has_strip):
    page = drawn_page(HEART)
    page = replace(page, leads=page.leads[: 12 + has_strip])
    prepared = prepare_page(with_samples(page, lambda lead: seconds_of(lead, 0)))
    intervals_s = prepared.intervals_s[np.isfinite(prepared.intervals_s)]
    assert len(intervals_s) >= 8
    np.testing.assert_allclose(intervals_s, 60 / 83, rtol=0.05)
    assert prepared.unusable_leads == []


def test_a_strip_of_other_seconds_does_not_guide_the_columns():
    page = drawn_page(HEART)
    late = prepare_page(with_samples(page, lambda lead: seconds_of(lead, lead.start_s + 0.3 * lead.is_strip)))
    np.testing.assert_allclose(late.qrs_heights_mv, prepare_page(page).qrs_heights_mv, rtol=0.05)


@pytest.mark.parametrize("af", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_continuous_page_keeps_its_times(seed, af):
    page = drawn_page(simulate_ecg(seed, af=af, rate_bpm=65 + 20 * seed))
    for shown in (page, replace(page, leads=page.leads[:12])):
        assert prepare_page(shown).page is shown


def test_a_strip_that_shows_no_beats_is_known_by_its_waves():
    page, times_s = drawn_page(HEART), np.arange(20 * RATE_HZ) / RATE_HZ
    tremor_mv = 0.05 * np.sin(2 * np.pi * 5 * times_s)

    def trembling(lead):
        return tremor_mv[: len(lead.samples_mv)] if lead.name == "II" else lead.samples_mv

    page = with_samples(page, trembling)
    assert prepare_page(page).page is page


def test_a_crease_between_two_beats_does_not_flatten_their_mean():
    def creased(lead):
        places = np.arange(len(lead.samples_mv))
        drift = np.linspace(-0.02, 0.02, len(places)) * RATE_HZ * (not lead.is_strip)
        return np.interp(places + drift, places, lead.samples_mv)

    page = drawn_page(simulate_ecg(rate_bpm=52))
    prepared = prepare_page(with_samples(page, creased))
    assert prepared.unusable_leads == []
    np.testing.assert_allclose(prepared.qrs_heights_mv, prepare_page(page).qrs_heights_mv, rtol=0.06)


@pytest.mark.parametrize(("number", "rate_bpm"), [(32, 103), (36, 61)])
def test_clinical_pages_with_a_strip_of_its_own(real_data, number, rate_bpm):
    """The rates are model-labelled, from the spacing of the strips' beats."""
    result = cardiomotif.screen(real_data("wild") / f"ecg{number:05}.jpg")
    assert result.measurements["heart_rate_bpm"] == pytest.approx(rate_bpm, abs=3)


@pytest.mark.parametrize("step_s", [-0.02, 0.012, 0.03])
def test_columns_that_drift_from_the_strip_are_put_in_step(step_s):
    page = drawn_page(HEART)
    drifted = with_samples(page, lambda lead: seconds_of(lead, lead.start_s - step_s * lead.start_s / 2.5))
    starts_s = [lead.start_s for lead in prepare_page(drifted).page.leads[:12:3]]
    np.testing.assert_allclose(np.diff(starts_s), 2.5 - step_s, atol=0.006)
    assert prepare_page(drifted).waves.qrs_ms == pytest.approx(prepare_page(page).waves.qrs_ms, abs=6)


def test_a_real_page_whose_columns_lag_gives_the_answer_of_its_signal(real_data):
    page = cardiomotif.screen(real_data("cases") / "columns-lag-the-strip.pdf")
    signal = cardiomotif.screen(real_data("chapman") / "JS00004.hea")
    assert page.findings["abnormal"].probabilities["yes"] == pytest.approx(0.1, abs=0.07)
    assert page.measurements["heart_rate_bpm"] == 53
    assert page.measurements["qrs_ms"] == pytest.approx(signal.measurements["qrs_ms"], abs=6)


@pytest.mark.parametrize("rate_bpm", [60, 72])
def test_bands_of_a_steady_pulse_are_not_taken_for_the_same_seconds(rate_bpm):
    page = drawn_page(simulate_ecg(rate_bpm=rate_bpm, duration_s=30), layout="bands", seconds=(0, 30))
    assert prepare_page(page).page is page


def test_exact_traces_are_left_as_they_are():
    page = drawn_page(simulate_ecg(af=True), layout="12x1")
    np.testing.assert_array_equal(prepare_page(replace(page, is_exact=True)).clean_mv, prepare_ecg(page.ecg()).clean_mv)
