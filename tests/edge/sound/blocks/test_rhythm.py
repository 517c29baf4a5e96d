import csv

import numpy as np
import pytest

from cardiomotif.sound.blocks.rhythm import RhythmMatcher
from cardiomotif.sound.prepared import Phonogram
from cardiomotif.sound.readers.audio import read_sound
from cardiomotif_train.sound.simulators.heart import simulate_heart_sound


def rate_error(rate_bpm, murmur):
    sound = Phonogram.of(simulate_heart_sound(12, rate_bpm, murmur=murmur, variability=0.01, seed=rate_bpm))
    return abs(sound.cycle.rate_bpm / rate_bpm - 1)


@pytest.mark.parametrize("rate_bpm", [42, 60, 75, 100, 130, 170])
def test_heart_rate(rate_bpm):
    assert rate_error(rate_bpm, murmur=0) < 0.03


def test_heart_rate_under_a_loud_murmur():
    assert rate_error(170, murmur=0.3) < 0.03
    assert np.mean([rate_error(rate_bpm, murmur=0.3) < 0.03 for rate_bpm in range(45, 180, 5)]) > 0.85


def test_heart_rate_agrees_with_circors_annotations(real_data):
    errors = []
    for annotations in sorted(real_data("circor").glob("*.tsv")):
        with annotations.open() as file:
            starts = [float(start) for start, _, state in csv.reader(file, delimiter="\t") if state == "1"]
        if len(starts := [start for start in starts if start < 15]) >= 5:
            found = Phonogram.of(read_sound(annotations.with_suffix(".flac"))).cycle.rate_bpm
            errors.append(abs(found * np.median(np.diff(starts)) / 60 - 1))
    assert len(errors) > 400
    assert np.mean(np.array(errors) < 0.1) > 0.93


@pytest.mark.parametrize("seed", range(4))
def test_an_extrasystole_is_a_third_sound_in_the_cycle(seed):
    matcher = RhythmMatcher()
    column = matcher.feature_names().index("third sound, low")
    regular, early = (
        matcher.match(Phonogram.of(simulate_heart_sound(extrasystoles=count, seed=seed)))[column] for count in (0, 1)
    )
    assert regular < 0.15 < 0.3 < early
