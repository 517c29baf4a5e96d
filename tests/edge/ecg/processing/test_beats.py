"""Finding beats: in simulated ECGs, whose beats are known, and in MIT-BIH."""

from itertools import combinations, pairwise

import numpy as np
import pytest
import wfdb
from wfdb.processing import compare_annotations

from cardiomotif import find_beats
from cardiomotif.core.errors import InputError
from cardiomotif.ecg.processing import beats as finder
from cardiomotif.ecg.readers.signals import read_ecg
from cardiomotif_train.ecg.simulators.dipole import coloured_noise, simulate_beats, simulate_dipole, simulate_ecg

RATE_HZ = 250
TIMES_S = np.arange(20 * RATE_HZ) / RATE_HZ


def heart(times_s=TIMES_S, rate_bpm=70, af=False, t_gain=1.0, seed=0):
    """Three leads, and the times of their beats."""
    generator = np.random.default_rng(seed)
    beats_s = simulate_beats(times_s[-1], rate_bpm, af, generator)
    turn_s = np.sqrt(60 / rate_bpm)
    leads = simulate_dipole(beats_s, times_s, generator, t_gain=t_gain, variety=0.15, seconds_per_turn=turn_s)
    return leads + generator.normal(0, 0.01, leads.shape), beats_s


def assert_found(indices, beats_s, rate_hz=RATE_HZ, duration_s=20):
    """A beat that an end of the recording cuts may be found or not."""
    found_s = indices / rate_hz
    for times_s, others_s in ((found_s, beats_s), (beats_s, found_s)):
        inner_s = times_s[(times_s > 0.2) & (times_s < duration_s - 0.2)]
        assert np.abs(inner_s[:, None] - others_s).min(axis=1).max() < 0.04
    assert np.diff(found_s).min() > 0.15


@pytest.mark.parametrize(("rate_bpm", "af"), [(32, False), (70, False), (200, False), (60, True), (140, True)])
@pytest.mark.parametrize("seed", range(3))
def test_slow_fast_and_irregular_hearts(rate_bpm, af, seed):
    leads, beats_s = heart(rate_bpm=rate_bpm, af=af, seed=seed)
    assert_found(find_beats(leads[0], RATE_HZ), beats_s)
    assert_found(find_beats(leads, RATE_HZ), beats_s)


@pytest.mark.parametrize("rate_hz", [100, 128, 512.3, 2000])
def test_any_rate(rate_hz):
    leads, beats_s = heart(np.arange(round(20 * rate_hz)) / rate_hz)
    assert_found(find_beats(leads[0], rate_hz), beats_s, rate_hz)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1000, 2048), (1e-3, 0), (-1e9, 1e12)])
def test_polarity_unit_and_offset_change_nothing(gain, offset):
    lead = heart()[0][0]
    np.testing.assert_array_equal(find_beats((gain * lead + offset).tolist(), RATE_HZ), find_beats(lead, RATE_HZ))


@pytest.mark.parametrize("hz", [0.3, 50, 60])
def test_wander_and_mains_as_tall_as_the_beats(hz):
    leads, beats_s = heart()
    assert_found(find_beats(leads[0] + np.sin(2 * np.pi * hz * TIMES_S), RATE_HZ), beats_s)


def test_t_waves_as_tall_as_the_beats():
    leads, beats_s = heart(t_gain=3)
    assert_found(find_beats(leads[0], RATE_HZ), beats_s)


def test_a_lead_that_is_dead_absent_or_noise_does_not_spoil_the_others():
    leads, beats_s = heart()
    spoilt = [
        np.zeros(len(TIMES_S)),
        np.full(len(TIMES_S), np.nan),
        np.random.default_rng(0).normal(0, 5, len(TIMES_S)),
    ]
    assert_found(find_beats([*spoilt, *leads[:2]], RATE_HZ), beats_s)


def test_a_gap_hides_its_beats_and_adds_none():
    leads, beats_s = heart()
    start_s, end_s = beats_s[[6, 11]] + 0.4
    lead = np.where((start_s < TIMES_S) & (end_s > TIMES_S), np.nan, leads[0] + 3)
    assert_found(find_beats(lead, RATE_HZ), np.delete(beats_s, range(7, 12)))


def test_a_strip_of_a_page():
    leads, beats_s = heart(TIMES_S[:625])
    assert_found(find_beats(leads[0], RATE_HZ), beats_s, duration_s=2.5)


def test_the_pieces_of_a_long_recording_join_up(monkeypatch):
    monkeypatch.setattr(finder, "_PIECE_S", 20.0)
    leads, beats_s = heart(np.arange(130 * RATE_HZ) / RATE_HZ, rate_bpm=110, af=True)
    assert_found(find_beats(leads[0], RATE_HZ), beats_s, duration_s=130)


@pytest.mark.parametrize(
    "samples",
    [[], [1.0], np.zeros(2500), np.full(2500, 7), np.full(2500, np.nan)],
    ids=["empty", "one sample", "zero", "level", "missing"],
)
def test_no_heart_no_beats(samples):
    found = find_beats(samples, RATE_HZ)
    assert (found.size, found.dtype) == (0, np.intp)


@pytest.mark.parametrize("exponent", [0, 1, 2])
@pytest.mark.parametrize("duration_s", [3, 10, 60])
def test_noise_has_no_beats(exponent, duration_s):
    noises = coloured_noise((10, duration_s * RATE_HZ), np.random.default_rng(0), exponent)
    assert sum(find_beats(noise, RATE_HZ).size > 0 for noise in noises) <= 1


@pytest.mark.parametrize(
    ("samples", "rate_hz", "cause"),
    [(np.ones((500, 2)), 250, "leads by samples"), (np.ones(500), 0, "outside"), (np.ones(500), np.nan, "outside")],
)
def test_faults(samples, rate_hz, cause):
    with pytest.raises(InputError, match=cause):
        find_beats(samples, rate_hz)


@pytest.mark.parametrize("seed", range(20))
def test_the_best_series_is_that_of_trying_them_all(seed):
    generator = np.random.default_rng(seed)
    peaks, usual = np.cumsum(generator.integers(18, 110, 8)), generator.uniform(80, 200, 8)
    worth, (heights, slopes) = generator.uniform(0.05, 1.2, 8), generator.uniform(0.2, 1.2, (2, 8))

    def total(series):
        cost = 0
        for one, other in pairwise(series):
            interval, (low, high) = peaks[other] - peaks[one], sorted(heights[[one, other]])
            if interval < 40 or (interval < 72 and (low < 0.5 * high or slopes[other] < 0.4 * slopes[one])):
                return -np.inf
            cost += 2.5 * max(1 - interval / (0.6 * usual[other]), 0)
        return worth[list(series)].sum() - cost

    best = max((series for size in range(1, 9) for series in combinations(range(8), size)), key=total)
    np.testing.assert_array_equal(finder._best_series(peaks, worth, heights, slopes, usual), peaks[list(best)])


@pytest.mark.parametrize(("record", "least"), [("100", 0.999), ("108", 0.99), ("119", 0.999), ("203", 0.985)])
def test_mit_bih(real_data, record, least):
    path = real_data("mitdb") / record
    notes, ecg = wfdb.rdann(str(path), "atr"), read_ecg(path.with_suffix(".hea"))
    true, found = notes.sample[np.isin(notes.symbol, list("NLRBAaJSVrFejnE/fQ?"))], find_beats(ecg.samples_mv[0], 360)
    assert 2 * compare_annotations(true, found, round(0.15 * 360)).tp / (len(true) + len(found)) > least


@pytest.mark.parametrize("start_s", [1.8, 2.6, 3.85])
def test_a_lead_that_is_shown_for_a_moment_keeps_its_beats(start_s):
    samples_mv = simulate_ecg(rate_bpm=83).samples_mv[[1, 10]].copy()
    true = find_beats(samples_mv, 250)
    is_second = np.abs(np.arange(2500) / 250 - start_s - 1.2) < 1.2
    samples_mv[np.stack([is_second, ~is_second])] = np.nan
    found = find_beats(samples_mv, 250)
    assert len(found) == len(true)
    assert np.abs(found - true).max() < 15
