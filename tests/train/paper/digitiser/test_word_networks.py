from itertools import islice

import numpy as np
import pytest

from cardiomotif.paper.digitiser.words import vocabulary
from cardiomotif.paper.digitiser.words.reading import read_words
from cardiomotif.paper.digitiser.words.spotting import spot_words
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg
from cardiomotif_train.paper.digitiser.words.lessons import lessons


@pytest.fixture(scope="module")
def unseen():
    return list(islice(lessons([simulate_ecg(0)], [], np.random.default_rng(99)), 24))


def test_the_shipped_networks_read_most_words_of_new_lessons_and_misread_few(unseen):
    right = wrong = printed = 0
    for lesson in unseen:
        words = read_words(lesson.grey, spot_words(lesson.grey, "onnx"), "onnx")
        is_word = lesson.meanings != vocabulary.NO_WORD
        for (x_px, y_px, capital_px), meaning in zip(lesson.spots[is_word], lesson.meanings[is_word], strict=True):
            is_there = np.hypot(words.x_px - x_px, words.y_px - y_px) < capital_px
            is_sure = (words.probabilities[is_there, : vocabulary.NO_WORD] > 0.85).any(axis=0)
            printed, right, wrong = printed + 1, right + is_sure[meaning], wrong + np.delete(is_sure, meaning).any()
    assert right > 0.55 * printed  # many lie under a trace, or are a few pixels high
    assert wrong < 0.03 * printed


def test_training_lowers_each_loss(torch, unseen):
    from cardiomotif_train.paper.digitiser.words.networks import WordReader, WordSpotter, losses, train

    torch.manual_seed(0)
    pair = WordSpotter(), WordReader()
    before = losses(*pair, unseen[:6], np.random.default_rng(0)).detach()
    train(*pair, iter(unseen), 60, lambda *_: None)
    assert (losses(*pair, unseen[:6], np.random.default_rng(0)).detach() < before).all()
