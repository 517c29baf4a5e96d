import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy.special import log_softmax, softmax
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from cardiomotif.core.errors import CardiomotifError
from cardiomotif.sound.blocks.motifs import FLAT_VARIANCE, SoundMotifMatcher, windows_of
from cardiomotif.sound.prepared import Phonogram
from cardiomotif.sound.processing.frames import BANDS, HOP_S
from cardiomotif_train.data.targets import make_target
from cardiomotif_train.sound.blocks.excerpts import PITCH_BANDS, Excerpts
from cardiomotif_train.sound.blocks.motifs import SoundMotifs
from cardiomotif_train.sound.blocks.refining import gradients, normalised
from cardiomotif_train.sound.simulators.heart import simulate_heart_sound


def slow_reading(levels, shape, reading, sharpness):
    likeness, read = [], []
    for start in range(len(levels) - len(shape) + 1):
        window = levels[start : start + len(shape)].astype(float)
        window -= window.mean(axis=0)
        window /= np.sqrt(np.sum(window**2) + FLAT_VARIANCE * window.size)
        likeness.append(np.sum(window * shape))
        read.append(np.sum(window * reading))
    return softmax(sharpness * np.array(likeness)) @ read


@pytest.mark.parametrize("seed", range(5))
def test_readings_equal_the_slow_twins(seed):
    random = np.random.default_rng(seed)
    shapes, readings = (normalised(random.normal(size=(3, 4 + 9 * seed, BANDS))) for _ in range(2))
    sound = Phonogram.of(simulate_heart_sound(0.6 + seed, murmur=0.1, seed=seed))
    matcher = SoundMotifMatcher(shapes=shapes, readings=readings, sharpness=10.0)
    expected = [slow_reading(sound.levels, *motif, 10) for motif in zip(shapes, readings, strict=True)]
    np.testing.assert_allclose(matcher.match(sound), expected, atol=1e-5)
    np.testing.assert_allclose(matcher.keep(np.array([2])).match(sound), expected[2:], atol=1e-5)


def test_silence_reads_as_nothing():
    patches = normalised(np.random.default_rng(0).normal(size=(2, 20, BANDS)))
    matcher = SoundMotifMatcher(shapes=patches, readings=patches, sharpness=10.0)
    np.testing.assert_allclose(matcher.match(Phonogram(np.zeros(4000, np.float32))), 0, atol=1e-6)


def test_a_shape_is_located_once_in_each_beat():
    sound = Phonogram.of(simulate_heart_sound(8, 60, murmur=0.2, variability=0))
    start = 100 + sound.levels[100:166, 8].argmax() - 15  # about the murmur's peak
    shape = normalised(sound.levels[np.newaxis, start : start + 30])
    matches = SoundMotifMatcher(shapes=shape, readings=shape, sharpness=10.0).locate(sound, 0)
    assert len(matches) >= 7
    np.testing.assert_allclose(np.diff([match.start_s for match in matches]), 1, atol=3 * HOP_S)
    assert min(abs(match.start_s - start * HOP_S) for match in matches) < HOP_S


@pytest.mark.parametrize("seed", range(3))
def test_gradients_are_the_slopes_of_the_loss(seed):
    random = np.random.default_rng(seed)
    levels, patches = random.normal(size=(6, 15, BANDS)), normalised(random.normal(size=(4, 5, BANDS))).astype(float)
    head, kept = random.normal(size=(3, 5)), random.uniform(0.5, 1.5, (6, 2))
    codes = np.array([[0, 1, -1, 0, 1, 1], [2, -1, 0, 1, 1, 0]])

    def loss(patches, head):
        patches = patches - patches.mean(axis=1, keepdims=True)
        patches /= np.linalg.norm(patches, axis=(1, 2), keepdims=True)
        read = np.array([[slow_reading(each, patches[at], patches[2 + at], 10) for at in (0, 1)] for each in levels])
        scores = (read - read.mean(axis=0)) / np.sqrt(read.var(axis=0) + 1e-5) * kept @ head[:2] + head[2]
        logs = log_softmax(scores[:, :2], axis=1), log_softmax(scores[:, 2:], axis=1)
        return -sum(logs[at][row, code] for (at, row), code in np.ndenumerate(codes) if code >= 0) / 6

    to_patches, to_head = gradients(patches, head, 10, windows_of(levels, 5), codes, [2, 3], kept)
    nudge, head_nudge = 1e-6 * random.normal(size=patches.shape), 1e-6 * random.normal(size=head.shape)
    rise = (loss(patches + nudge, head + head_nudge) - loss(patches - nudge, head - head_nudge)) / 2
    assert np.sum(to_patches * nudge) + np.sum(to_head * head_nudge) == pytest.approx(rise, rel=1e-3)


def test_excerpts_stay_within_labelled_recordings():
    levels = [np.full((length, BANDS), 20 * number, np.float32) for number, length in enumerate([70, 900, 400, 100])]
    excerpts, (codes,) = Excerpts(levels, [make_target("t", ["no", "yes", "", "no"])], np.random.default_rng(0)).draw()
    numbers = np.round(excerpts / 20)  # hiss adds far less than the step between recordings
    assert np.all(numbers == numbers[:, :1, :1])
    assert set(zip(numbers[:, 0, 0].tolist(), codes.tolist(), strict=True)) == {(0, 0), (1, 1), (3, 0)}


def test_excerpts_get_hiss_below_their_own_level_and_move_in_pitch():
    tone = np.full((900, BANDS), -7, np.float32)
    tone[:, 5] = 3
    excerpts, _ = Excerpts([tone], [make_target("t", ["yes"])], np.random.default_rng(0)).draw()
    added = excerpts[:, :, [0, 1, -2, -1]] + 7
    assert added.min() >= -1e-5
    assert 0.02 < np.median(added) < 0.5
    assert np.all(added.std(axis=1) > 0)
    pitches = excerpts.mean(axis=1).argmax(axis=1)
    assert (pitches.mean(), pitches.std()) == pytest.approx((5, PITCH_BANDS), abs=0.3)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_temporary_folder_is_named(monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", partial(open, "/dev/full", "r+b"))
    with pytest.raises(CardiomotifError, match=r"No space left on device.*TMPDIR"):
        Excerpts([np.zeros((70, BANDS), np.float32)], [make_target("t", ["yes"])], np.random.default_rng(0))


def test_the_block_finds_murmurs_in_a_users_own_pipeline():
    sounds = [simulate_heart_sound(4, 60 + seed, murmur=0.1 * (seed % 2), seed=seed) for seed in range(60)]
    labels = np.array(["absent", "present"] * 30)
    block = SoundMotifs(motifs=8, keep=4, passes=10, random_state=0)
    pipeline = make_pipeline(block, StandardScaler(), LogisticRegression()).fit(sounds[:40], labels[:40])
    assert pipeline.score(sounds[40:], labels[40:]) >= 0.95

    features = block.transform(sounds[40:])
    rises = features[labels[40:] == "present"].mean(axis=0) > features[labels[40:] == "absent"].mean(axis=0)
    assert sorted(block.matcher_.labels) == ["y: absent"] * 2 + ["y: present"] * 2
    assert rises.tolist() == [label == "y: present" for label in block.matcher_.labels]
