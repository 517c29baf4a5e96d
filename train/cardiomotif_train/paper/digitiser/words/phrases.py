"""What recorders print: the vocabulary in its many spellings, and other text that resembles it."""

import string
from typing import NamedTuple

import numpy as np

from cardiomotif.paper.digitiser.words import vocabulary
from cardiomotif.paper.layouts import OTHER_LEAD
from cardiomotif_train.paper.simulators.styles import pick, random_words

OTHER_LEADS = ("V3R", "V4R", "V5R", "V6R", "V7", "V8", "V9", "V4r", "X", "Y", "Z")
SPEED_SHARES = (0.06, 0.08, 0.1, 0.35, 0.35, 0.06)
GAIN_SHARES = (0.08, 0.22, 0.32, 0.22, 0.09, 0.07)
SPEED_UNITS = ("mm/s",) * 6 + ("mm/sec", "mm/sec", "mm/S", "mm/seg", "mm/Sec", "мм/с", "MM/S")
GAIN_UNITS = ("mm/mV",) * 8 + ("mm/mv", "mm/mV", "мм/мВ", "MM/MV")
BEFORE_SCALE = ("", "", "", "", "Speed: ", "AC50  ", "10 s, ", "5s ", "(", "Limb: ", "Chest: ", "Gain:", "35Hz, ")
BETWEEN_SCALES = (" ", "  ", "   ", ", ", ", ", "; ", " Limb: ")
AFTER_SCALE = ("", "", "", "", ",", "  40Hz", "  0.05-150 Hz", ")", ", 512Hz", ".")
BEFORE_NAME = ("",) * 24 + ("Lead ", "Rhythm[", "| ", "Rhythm ")
AFTER_NAME = ("",) * 24 + (":", "  x1", " *", ", 512Hz")
LOOK_ALIKES = (
    *("25", "50", "10", "50 Hz", "50Hz", "25Hz", "150 Hz", "10s", "5 s", "120/80 mmHg", "50 ms", "25 min", "10 mV"),
    *("RV5/SV1", "RV5+SV1", "SV1", "RV6", "1.25/0.50 mV", "12SL", "V6.73", "V21", "v2.04", "AV block", "IV", "VT"),
    *("LVH", "RVH", "PVC", "AF", "50/min", "25 /min", "50 bpm", "ID", "Initial", "Ill", "mm", "10 mm", "QT/QTc"),
    *("infarct in V2 and", "waves in II, III, aVF, and", "Mobitz I block", "T in aVL is", "in V1-V4 or", "25 years"),
)


class Piece(NamedTuple):
    """A piece of a phrase. If it has a meaning, its middle is a spot; between a number and its unit it is empty."""

    text: str
    meaning: int | None = None


Phrase = list[Piece]


def random_phrase(rng: np.random.Generator) -> Phrase:
    return pick(rng, [random_name] * 5 + [_scale] * 3 + [_other_text] * 3)(rng)


def random_name(rng: np.random.Generator) -> Phrase:
    meaning = int(rng.integers(len(vocabulary.NAMES)))
    name = vocabulary.NAMES[meaning]
    if name == OTHER_LEAD:
        spellings = list(OTHER_LEADS)
    elif name.startswith("I"):
        spellings = [name] * 10 + [f"D{name}", f"D{len(name)}"]
    else:
        spellings = [name] * 7 + [name.upper(), name.upper(), name.lower()]
    after = [Piece("  "), *_gain(rng)] if rng.random() < 0.04 else [Piece(pick(rng, AFTER_NAME))]
    return [Piece(pick(rng, BEFORE_NAME)), Piece(pick(rng, spellings), meaning), *after]


def _scale(rng: np.random.Generator) -> Phrase:
    first, second = pick(rng, [(_speed, _gain), (_speed, _gain), (_gain, _speed)])
    more = [Piece(pick(rng, BETWEEN_SCALES)), *second(rng)] if rng.random() < 0.5 else []
    return [Piece(pick(rng, BEFORE_SCALE)), *first(rng), *more, Piece(pick(rng, AFTER_SCALE))]


def _speed(rng: np.random.Generator) -> Phrase:
    choice = int(rng.choice(len(SPEED_SHARES), p=SPEED_SHARES))
    number = _spelt(vocabulary.SPEEDS_MM_PER_S[choice], rng)
    return _with_unit(number, pick(rng, SPEED_UNITS), vocabulary.OF_SPEEDS.start + choice, rng)


def _gain(rng: np.random.Generator) -> Phrase:
    choice = int(rng.choice(len(GAIN_SHARES), p=GAIN_SHARES))
    limb, chest = vocabulary.GAINS_MM_PER_MV[choice]
    number = _spelt(limb, rng) if limb == chest else f"{limb:g}/{chest:g}"
    return _with_unit(number, pick(rng, GAIN_UNITS), vocabulary.OF_GAINS.start + choice, rng)


def _with_unit(number: str, unit: str, meaning: int, rng: np.random.Generator) -> Phrase:
    return [Piece(number + pick(rng, ["", " "])), Piece("", meaning), Piece(unit)]


def _spelt(number: float, rng: np.random.Generator) -> str:
    digits = pick(rng, [f"{number:g}"] * 3 + [f"{number:.1f}"])
    return digits.replace(".", pick(rng, "...,"))


def _other_text(rng: np.random.Generator) -> Phrase:
    letters = "".join(rng.choice(list(string.ascii_letters + 3 * string.digits + "  /:.-"), rng.integers(3, 12)))
    line = random_words(rng).replace("mm/", "")[:24]
    text = pick(rng, [pick(rng, LOOK_ALIKES), pick(rng, LOOK_ALIKES), letters, line])
    return [Piece(text, vocabulary.NO_WORD)]
