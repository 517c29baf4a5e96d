"""Fits the gate's heart detector to manifests of heart sounds. `make sound-gate` runs it.

It learns from the recordings of half the patients, so that the other half can test it, and from no real recording of
anything else: voices, music and noise are simulated.
"""

import io
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import click
import numpy as np
from scipy.fft import next_fast_len
from sklearn.neural_network import MLPClassifier
from threadpoolctl import threadpool_limits

from cardiomotif.core.arrays import Array
from cardiomotif.io.files import write_atomically
from cardiomotif.sound.prepared import Phonogram
from cardiomotif.sound.processing.frames import RATE_HZ
from cardiomotif.sound.quality.heart_detector import DETECTOR_FILE, SOUND_CLASSES, HeartDetector, detector_features
from cardiomotif.sound.readers.audio import read_sound
from cardiomotif.sound.recording import Sound
from cardiomotif_train.core.progress import progress
from cardiomotif_train.data.manifests import Row, read_manifest
from cardiomotif_train.sound.simulators import non_cardiac
from cardiomotif_train.sound.simulators.heart import RATE_HZ as SIMULATED_HZ
from cardiomotif_train.sound.simulators.heart import manikin_heart, simulate_heart_sound

DURATIONS_S = (2.0, 15.0)
VARIANTS = 3  # of each real recording: shorter, slower or faster, through other microphones
MURMUR_REPEATS = 4  # murmurs are few and sound most like noise, and theirs are the patients not to turn away
SIMULATED = 1400  # of each family
STOPPED_SHARE = 0.015  # of the real recordings, as they are: about as many as hold no audible heartbeat
_HIDDEN_UNITS = 24


def is_in_training_half(row: Row) -> bool:
    return zlib.crc32(row.cells.get("patient", row.path.name).encode()) % 2 == 0


def has_murmur(row: Row) -> bool:
    """As CirCor and PASCAL say so."""
    return row.cells.get("murmur") == "present" or row.cells.get("label") == "murmur"


def fit_detector(
    murmurs: Sequence[Phonogram], others: Sequence[Phonogram], simulated: int = SIMULATED, seed: int = 0
) -> HeartDetector:
    random, hearts = np.random.default_rng(seed), [*others, *list(murmurs) * MURMUR_REPEATS]
    examples = progress(_examples(random, hearts, simulated), "Listening", len(hearts) * VARIANTS + 7 * simulated)
    found, classes = zip(
        *((detector_features(sound), SOUND_CLASSES.index(name)) for sound, name in examples), strict=True
    )
    mean, spread = np.mean(found, axis=0), np.std(found, axis=0)
    network = MLPClassifier([_HIDDEN_UNITS], "tanh", alpha=0.1, learning_rate_init=0.004, tol=1e-3, random_state=seed)
    with threadpool_limits(1):
        network.fit((np.array(found) - mean) / spread, classes)
    (inner, outer), (inner_bias, outer_bias) = network.coefs_, network.intercepts_
    detector = HeartDetector(inner / spread[:, np.newaxis], inner_bias - (mean / spread) @ inner, outer, outer_bias)

    scores = detector.scores(np.array([detector_features(sound) for sound in hearts]))
    margin = np.quantile(scores[:, 0] - scores[:, 1:].max(axis=1), STOPPED_SHARE)
    return replace(detector, bias=(detector.bias - margin * np.eye(len(SOUND_CLASSES))[0]).astype(np.float32))


def _examples(
    random: np.random.Generator, hearts: Sequence[Phonogram], simulated: int
) -> Iterator[tuple[Phonogram, str]]:
    for heart in hearts:
        yield heart, "heart"
        for _ in range(VARIANTS - 1):
            # Most recordings are of children; slowing them down stands in for adults.
            rate_hz = RATE_HZ * random.uniform(0.7, 1.15)
            length = round(_duration_s(random) * rate_hz)
            start = random.integers(max(len(heart.samples) - length, 0) + 1)
            yield _recorded(random, heart.samples[start : start + length], rate_hz), "heart"
    families = [
        (non_cardiac.speech, "voice or music"),
        (non_cardiac.music, "voice or music"),
        (non_cardiac.noise, "noise"),
        (non_cardiac.noise, "noise"),
    ]
    for _ in range(simulated):
        yield _recorded(random, _simulated_heart(random), SIMULATED_HZ), "heart"
        for bare in (_simulated_heart(random), manikin_heart(random, max(_duration_s(random), 3))):
            yield Phonogram.of(Sound(bare, SIMULATED_HZ)), "heart"
        for family, name in families:
            samples = family(random, round(_duration_s(random) * SIMULATED_HZ))
            yield _recorded(random, non_cardiac.in_a_room(random, samples), SIMULATED_HZ), name


def _simulated_heart(random: np.random.Generator) -> Array:
    """They supply what the real ones lack: slow hearts, wholly irregular ones, and murmurs as loud as S1."""
    return simulate_heart_sound(
        max(_duration_s(random), 3),
        float(np.exp(random.uniform(np.log(40), np.log(190)))),
        murmur=float(random.choice([0.0, 0.0, 0.1, 0.3, 0.7, 1.2])),
        extrasystoles=int(random.choice([0, 0, 1, 3])),
        noise=float(np.exp(random.uniform(np.log(0.001), np.log(0.15)))),
        variability=float(random.choice([0.0, 0.02, 0.05, 0.1, 0.18])),
        seed=int(random.integers(2**31)),
    ).samples


def _duration_s(random: np.random.Generator) -> float:
    return float(np.exp(random.uniform(*np.log(DURATIONS_S))))


def _recorded(random: np.random.Generator, samples: Array, rate_hz: float) -> Phonogram:
    """Through a microphone with a smooth random response."""
    points = next_fast_len(len(samples), real=True)
    octaves = np.log2(np.maximum(np.fft.rfftfreq(points, 1 / rate_hz), 20) / 20)
    gains_db = np.cumsum(random.normal(random.normal(0, 3), 3, 8))
    response = 10 ** (np.interp(octaves, range(8), gains_db) / 20)
    shaped = np.fft.irfft(np.fft.rfft(samples, points) * response, points)[: len(samples)]
    return Phonogram.of(Sound(shaped / np.abs(shaped).max(), rate_hz))


@click.command(help=__doc__)
@click.argument("manifests", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
def main(manifests: Sequence[Path]) -> None:
    rows = [row for manifest in manifests for row in read_manifest(manifest).rows if is_in_training_half(row)]
    # Where the clinician could not tell, the recording is often too poor to call a heart.
    sounds: dict[bool, list[Phonogram]] = {True: [], False: []}
    for row in rows:
        sound = Phonogram.of(read_sound(row.path))
        if "unknown" not in row.cells.values() and sound.duration_s >= DURATIONS_S[0]:
            sounds[has_murmur(row)].append(sound)
    detector = fit_detector(sounds[True], sounds[False])
    file = io.BytesIO()
    np.savez(file, **{name: array.astype(np.float32) for name, array in asdict(detector).items()})
    write_atomically(DETECTOR_FILE, file.getvalue())


if __name__ == "__main__":
    main()
