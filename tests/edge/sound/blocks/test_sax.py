import numpy as np
import pytest
from scipy.stats import norm

from cardiomotif.sound.blocks.peaks import find_peaks, gap_features
from cardiomotif.sound.blocks.sax import NO_WORD, RESOLUTIONS, spell
from cardiomotif.sound.prepared import Phonogram
from cardiomotif_train.sound.blocks.sax import SaxMotifs
from cardiomotif_train.sound.simulators.heart import simulate_heart_sound


def slow_words(envelope, window, length, resolution):
    for start in range(len(envelope) - window + 1):
        part = envelope[start : start + window]
        if part.std() < 1e-3:
            yield None
        else:
            means = np.repeat((part - part.mean()) / part.std(), length).reshape(length, window).mean(axis=1)
            yield tuple((norm.cdf(means) * resolution).astype(int).clip(max=resolution - 1))


def slow_count(words, wanted, apart):
    count, free_from = 0, 0
    for at, word in enumerate(words):
        if word == wanted and at >= free_from:
            count, free_from = count + 1, at + apart
    return count


@pytest.mark.parametrize(("seed", "resolution"), list(enumerate(RESOLUTIONS)))
def test_counts_equal_the_slow_twins(seed, resolution):
    sound, length = Phonogram.of(simulate_heart_sound(4, noise=0.1, seed=seed)), 4 + seed
    block = SaxMotifs([resolution], [6], window_s=0.3, word_length=length, overlap_s=0.1)
    (counts,) = block.fit_transform([sound])
    words = list(slow_words(sound.shannon_envelope, 30, length, resolution))
    assert counts.tolist() == [slow_count(words, tuple(word), 20) for word in block.matcher_.words]
    assert counts[0] == max(slow_count(words, word, 20) for word in set(words) - {None})
    assert len(block.matcher_.locate(sound, 0)) == counts[0]


def test_resolutions_combine():
    sounds = [simulate_heart_sound(4, seed=seed) for seed in range(3)]
    apart = [SaxMotifs([resolution], [top]).fit_transform(sounds) for resolution, top in ((2, 3), (8, 5))]
    np.testing.assert_array_equal(SaxMotifs([2, 8], [3, 5]).fit_transform(sounds), np.hstack(apart))


def test_a_flat_window_spells_no_word():
    assert np.all(spell(np.full(60, 3.0), 0.4, 8) == NO_WORD)


def test_peaks_and_their_gaps():
    assert find_peaks(np.array([0, 2, 1.8, 2.2, 0, 0.3, 0, 1, 0, 5]), 0.5) == [3, 7]
    np.testing.assert_allclose(gap_features(np.array([30, 50, 30, 50])), [0, 0, 0.75, 1.25, 1.25, 0.8])
    assert np.isnan(gap_features(np.array([30, 50]))).all()
