"""The typical beat, and the blocks that match on it, on ECGs built so that the right values are known."""

import numpy as np
import pytest

from cardiomotif import Ecg, InconclusiveError
from cardiomotif.ecg.blocks.beat_motifs import BeatMotifMatcher, beat_shape, compress
from cardiomotif.ecg.blocks.counted_motifs import CountedMotifMatcher, unit_windows
from cardiomotif.ecg.blocks.rhythm import EcgRhythmMatcher
from cardiomotif.ecg.blocks.waves import EcgWavesMatcher
from cardiomotif.ecg.leads import STANDARD_LEADS
from cardiomotif.ecg.measurements import interval_statistics
from cardiomotif.ecg.prepared import prepare_ecg
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg

TIMES_S = np.arange(4000) / 200
STEADY_S = np.arange(0.5, 19.5, 0.85)
# Each wave's time, width and height in mV.
NORMAL = ((-0.17, 0.02, 0.15), (0, 0.012, 1.2), (0.035, 0.01, -0.3), (0.27, 0.045, 0.3))
VENTRICULAR = ((0, 0.03, -1.5), (0.25, 0.06, 0.5))


def drawn(beats_s, waves=NORMAL):
    since_s = TIMES_S - np.asarray(beats_s)[:, None]
    return sum(mv * np.exp(-0.5 * ((since_s - at_s) / width_s) ** 2).sum(axis=0) for at_s, width_s, mv in waves)


def prepared(samples_mv):
    return prepare_ecg(Ecg(samples_mv + np.random.default_rng(0).normal(0, 0.003, len(TIMES_S)), 200, "II"))


def features(matcher, ecg):
    return dict(zip(matcher.feature_names(), matcher.match(ecg), strict=True))


def test_interval_statistics_skip_gaps():
    assert interval_statistics(np.array([0.8, 0.9, np.nan, 0.6, 0.7])) == {
        "heart_rate_bpm": 80,
        "median_rr_ms": 750,
        "sdnn_ms": 129,
        "rmssd_ms": 100,
    }
    assert interval_statistics(np.empty(0)) == {"heart_rate_bpm": None}


def test_an_interval_across_a_gap_is_unknown_and_an_early_beat_stays_early():
    beats_s = STEADY_S.copy()
    beats_s[3] -= 0.3
    expected_s = np.diff(np.delete(beats_s, 10))
    expected_s[9] = np.nan
    ecg = prepared(np.where(np.abs(TIMES_S - beats_s[10]) < 0.3, np.nan, drawn(beats_s)))
    np.testing.assert_allclose(ecg.intervals_s, expected_s, atol=0.006)


def test_in_bigeminy_the_typical_beat_is_the_one_that_is_not_early():
    sinus_s = np.arange(0.5, 19, 1.6)
    ecg = prepared(drawn(sinus_s) + drawn(sinus_s + 0.55, VENTRICULAR))
    assert ecg.beats.typical.tolist() == [True, False] * len(sinus_s)
    assert ecg.usable.all()
    rhythm = features(EcgRhythmMatcher(), ecg)
    assert np.exp(rhythm["median change"]) == pytest.approx(np.log(1.05 / 0.55), abs=0.05)
    assert np.exp(rhythm["change at the best lag"]) < 0.02


def test_p_waves_are_told_from_fibrillation_waves_of_their_size():
    with_p = features(EcgRhythmMatcher(), prepared(drawn(STEADY_S)))
    without = features(EcgRhythmMatcher(), prepared(drawn(STEADY_S, NORMAL[1:]) + 0.07 * np.sin(40 * TIMES_S)))
    assert with_p["P constancy"] > 0.9
    assert without["P constancy"] < 0.2


def test_waves_measure_what_was_drawn():
    waves = features(EcgWavesMatcher(leads=["II"]), prepared(drawn(STEADY_S)))
    for name, height_mv in {"R": 1.2, "S": -0.28, "T top": 0.3, "ST 60 ms after J": 0}.items():
        assert 0.1 * np.sinh(waves[f"{name} in II"]) == pytest.approx(height_mv, abs=0.05)
    assert waves["QRS duration"] == pytest.approx(0.1, abs=0.015)


def test_a_block_refuses_other_leads_than_it_learned_on():
    with pytest.raises(InconclusiveError, match="learned on 12 leads"):
        EcgWavesMatcher(leads=list(STANDARD_LEADS)).match(prepared(drawn(STEADY_S)))


def test_the_columns_of_a_page_are_put_in_step():
    ecg = simulate_ecg(noise_mv=0.002)
    printed = np.arange(2500) // 625 == np.arange(12)[:, None] // 3
    printed[1] = True
    page = Ecg(np.where(printed, ecg.samples_mv, np.nan), ecg.rate_hz, ecg.leads)
    found_mv, whole_mv = prepare_ecg(page).usable_beat_mv, prepare_ecg(ecg).usable_beat_mv
    assert np.abs(np.abs(found_mv).argmax(axis=1) - np.abs(whole_mv).argmax(axis=1)).max() <= 1
    np.testing.assert_allclose(np.ptp(found_mv, axis=1), np.ptp(whole_mv, axis=1), rtol=0.08)


def test_similarities_are_those_of_comparing_each_motif_with_each_beat():
    generator = np.random.default_rng(0)
    beats, shapes = generator.normal(size=(2, 20, 4, 9)).astype(np.float32)
    beats[generator.random((20, 4)) < 0.3] = np.nan
    shapes[:, 1:][generator.random((20, 3)) < 0.5] = shapes[::2, :, 5:] = np.nan
    widths = generator.uniform(1, 3, 20)
    expected = np.full((20, 20), np.nan)
    for beat, motif in np.ndindex(20, 20):
        squares = (beats[beat] - shapes[motif]) ** 2
        if np.isfinite(squares).sum() >= 0.6 * np.isfinite(shapes[motif]).sum():
            expected[beat, motif] = np.exp(-np.nanmean(squares) / widths[motif])
    matcher = BeatMotifMatcher(leads=list("abcd"), times_s=np.arange(9), shapes=shapes, widths=widths)
    np.testing.assert_allclose(matcher.similarities(beats), expected, atol=1e-5)


def test_a_motif_is_located_on_each_beat_that_has_it():
    ecg, times_s = prepared(drawn(STEADY_S)), np.arange(0.15, 0.41, 0.02)
    t_wave = beat_shape(ecg, times_s)
    assert t_wave.max() == pytest.approx(compress(0.3), abs=0.15)
    matcher = BeatMotifMatcher(leads=["II"], times_s=times_s, shapes=np.stack([t_wave, -t_wave]), widths=np.ones(2))
    spans_s = [(match.start_s, match.end_s) for match in matcher.locate(ecg, 0)]
    np.testing.assert_allclose(spans_s, STEADY_S[:, None] + [0.15, 0.39], atol=0.015)
    assert matcher.locate(ecg, 1) == []


def test_counted_motifs_count_each_occurrence_once_for_every_ten_seconds():
    ecg = prepared(drawn(STEADY_S))
    complex_ = unit_windows(ecg.clean_mv[0, 80:130], 50)[0]
    matcher = CountedMotifMatcher(
        leads=["II"], sigma=0.5, shapes=np.stack([complex_, -complex_]), rows=np.zeros(2, int)
    )
    assert matcher.match(ecg).tolist() == [len(STEADY_S) / 2, 0]
    np.testing.assert_allclose([match.start_s for match in matcher.locate(ecg, 0)], STEADY_S - 0.1, atol=0.011)


def test_windows_that_are_flat_or_incomplete_match_nothing():
    windows = unit_windows(np.array([1, 1, 1.001, 2, np.nan]), 3)
    np.testing.assert_allclose(np.linalg.norm(windows, axis=1), [0, 1, 0])
