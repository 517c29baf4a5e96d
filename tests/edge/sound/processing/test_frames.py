"""The quick ways of analysing a sound, each beside its slow and obvious twin."""

import numpy as np
import pytest

from cardiomotif import Sound
from cardiomotif.sound.prepared import Phonogram
from cardiomotif.sound.processing.frames import BAND_EDGES_HZ, quantile, running_max, running_mean


@pytest.mark.parametrize("seed", range(8))
def test_running_statistics(seed):
    random = np.random.default_rng(seed)
    values = random.normal(size=(random.integers(1, 40), 3)).astype(np.float32)
    before, after = random.integers(0, 12, 2)
    places = range(len(values))
    means = [values[max(at - before, 0) : at + before + 1].mean(axis=0) for at in places]
    np.testing.assert_allclose(running_mean(values, before), means, atol=1e-6)
    greatest = [values[max(at - before, 0) : at + after + 1].max(axis=0) for at in places]
    np.testing.assert_array_equal(running_max(values, before, after), greatest)
    np.testing.assert_array_equal(quantile(values, 0.25), np.quantile(values, 0.25, axis=0, method="lower"))


def test_spectra_are_those_of_the_fft():
    sound = Phonogram(np.random.default_rng(0).normal(size=2400).astype(np.float32))
    frames = [sound.samples[start : start + 80] * np.hanning(82)[1:-1] for start in range(0, 2400 - 79, 30)]
    np.testing.assert_allclose(sound.spectra(), np.abs(np.fft.rfft(frames, 128)[:, 1:52]) ** 2, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("band", [1, 6, 11])
@pytest.mark.parametrize("rate_hz", [2000, 44100])
def test_a_tone_lands_in_its_band(band, rate_hz):
    tone = np.sin(2 * np.pi * BAND_EDGES_HZ[band + 1] * np.arange(rate_hz) / rate_hz)
    assert Phonogram.of(Sound(tone, rate_hz)).levels.mean(axis=0).argmax() == band


def test_gain_offset_padding_and_an_empty_channel_change_nothing():
    samples = np.random.default_rng(0).normal(size=4000)
    changed = np.column_stack([np.zeros(4500), np.pad(0.01 * samples + 0.1, (500, 0))])
    plain, other = (Phonogram.of(Sound(each, 2000)).levels for each in (samples, changed))
    np.testing.assert_allclose(other, plain, atol=1e-3)
