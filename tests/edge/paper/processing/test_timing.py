"""Pages whose rows are out of step."""

from dataclasses import replace

import numpy as np
import pytest

import cardiomotif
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
