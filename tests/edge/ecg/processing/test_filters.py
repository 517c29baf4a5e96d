"""Each fast helper against its slow, obvious twin, and what the filters pass and stop."""

import warnings

import numpy as np
import pytest

from cardiomotif.core.arrays import median, runs
from cardiomotif.ecg.processing.filters import WORKING_RATE_HZ, band_pass, moving_mean, to_working_rate


def wave(hz, rate_hz=WORKING_RATE_HZ, duration_s=10):
    return np.sin(2 * np.pi * hz * np.arange(round(duration_s * rate_hz)) / rate_hz)[None]


@pytest.mark.parametrize("missing", [0, 0.3, 0.9])
@pytest.mark.parametrize("axis", [0, 1, -1])
def test_median_is_numpys(axis, missing):
    generator = np.random.default_rng(0)
    values = np.where(generator.random((4, 7, 6)) < missing, np.nan, generator.normal(size=(4, 7, 6)))
    with warnings.catch_warnings(action="ignore"):
        expected = np.nanmedian(values, axis)
    np.testing.assert_allclose(median(values, axis), expected)


@pytest.mark.parametrize("width", [1, 3, 17])
def test_moving_mean_is_a_convolution(width):
    values = np.random.default_rng(0).normal(size=(2, 40))
    expected = [np.convolve(row, np.ones(width) / width, "same") for row in values]
    np.testing.assert_allclose(moving_mean(values, width), expected, atol=1e-6)


def test_runs():
    assert runs(np.array([1, 1, 0, 0, 1, 0, 1], bool)).tolist() == [[0, 2], [4, 5], [6, 7]]
    assert runs(np.zeros(3, bool)).shape == (0, 2)


@pytest.mark.parametrize(("hz", "gain"), [(0.1, 0), (0.5, 0.5), (2, 1), (17, 1), (40, 0.5), (50, 0), (60, 0), (80, 0)])
def test_a_band_is_passed_without_delay_and_the_mains_are_not(hz, gain):
    filtered = band_pass(wave(hz, duration_s=20).astype(np.float32), (0.5, 40))[0]
    np.testing.assert_allclose(filtered[:, 1000:3000], gain * wave(hz, duration_s=20)[:, 1000:3000], atol=0.02)


@pytest.mark.parametrize("rate_hz", [100, 128, 200, 360, 511.4, 1000])
def test_resampling_keeps_the_wave_its_offset_and_its_ends(rate_hz):
    resampled, recorded = to_working_rate(300 + wave(3, rate_hz), rate_hz)
    assert recorded.all()
    np.testing.assert_allclose(resampled[:, :-2], 300 + wave(3)[:, :-2], atol=0.04)


def test_a_gap_is_masked_and_does_not_ring():
    whole = 5 + wave(4, 500)
    gapped = whole.copy()
    gapped[:, 2000:3000] = np.nan
    bridged, recorded = to_working_rate(gapped, 500)
    assert runs(~recorded[0]).tolist() == [[800, 1200]]
    np.testing.assert_allclose(band_pass(bridged, (0.5, 40))[0][recorded], wave(4)[recorded], atol=0.25)
