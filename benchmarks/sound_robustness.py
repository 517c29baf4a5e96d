"""The shipped model and its gate on other devices, and how often gain, rate and codec leave the answer as it was.

python benchmarks/sound_robustness.py build/data
"""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import soundfile
import soxr
from sklearn.metrics import roc_auc_score

import cardiomotif
from cardiomotif_train.data.manifests import read_manifest
from cardiomotif_train.sound.quality.heart_detector import is_in_training_half

FORMATS = {
    "16-bit WAV": {"format": "WAV"},
    "default MP3": {"format": "MP3"},  # about 36 kbit/s on a heart sound
    "128 kbit/s MP3": {"format": "MP3", "bitrate_mode": "CONSTANT", "compression_level": 0.66},
}
# Gain in dB, rate and format.
CHANGES = [
    *((gain_db, None, "16-bit WAV") for gain_db in (-30, -15)),
    *((gain_db, 44100, name) for name in FORMATS for gain_db in (0, -30)),
]


def answer(path: Path) -> str:
    """Inconclusive counts as an answer of its own."""
    result = cardiomotif.screen(path)
    return result.findings["murmur"].label if result.findings else result.status


def gate(data: Path) -> None:
    for name, column in (("pascal-a", "label"), ("pascal-b", "label"), ("circor", "murmur")):
        rows = [row for row in read_manifest(data / name).rows if name == "pascal-a" or not is_in_training_half(row)]
        stopped = Counter(row.cells[column] for row in rows if answer(row.path) == "inconclusive")
        for label, count in Counter(row.cells[column] for row in rows).items():
            print(f"{name}, {label}: {stopped[label]} of {count} stopped")


def other_device(data: Path, name: str) -> None:
    rows = read_manifest(data / name).where([("label", "normal"), ("label", "murmur")]).rows
    judged = [(row, result.findings["murmur"]) for row in rows if (result := cardiomotif.screen(row.path)).findings]
    sick = np.array([row.cells["label"] == "murmur" for row, _ in judged])
    flagged = np.array([finding.label == "present" for _, finding in judged])
    auc = roc_auc_score(sick, [finding.probabilities["present"] for _, finding in judged])
    print(
        f"{name}, {len(judged)} of {len(rows)} judged: AUC {auc:.3f}, "
        f"sensitivity {flagged[sick].mean():.2f}, specificity {1 - flagged[~sick].mean():.2f}"
    )


def sameness(name: str, paths: list[Path], folder: Path) -> None:
    same = np.zeros((len(paths), len(CHANGES)), bool)
    for row, path in zip(same, paths, strict=True):
        (samples, recorded_hz), original = soundfile.read(path, dtype="float32"), answer(path)
        for at, (gain_db, rate_hz, kind) in enumerate(CHANGES):
            changed = soxr.resample(samples, recorded_hz, rate_hz or recorded_hz) * 10 ** (gain_db / 20)
            soundfile.write(folder / "changed", np.clip(changed, -1, 1), rate_hz or recorded_hz, **FORMATS[kind])
            row[at] = answer(folder / "changed") == original
    for (gain_db, rate_hz, kind), share in zip(CHANGES, same.mean(axis=0), strict=True):
        print(f"{name}, {len(paths)} clips, {gain_db} dB, {rate_hz or 'own'} Hz, {kind}: {share:.1%} the same")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    gate(data)
    for name in ("pascal-b", "pascal-a"):
        other_device(data, name)
    with tempfile.TemporaryDirectory() as folder:
        for name, step in (("pascal-b", 2), ("circor", 15)):
            sameness(name, [row.path for row in read_manifest(data / name).rows[::step]], Path(folder))
