"""Screening a heart sound, warm beside librosa and a forest, and cold beside importing the dependencies.

python benchmarks/sound_speed.py build/data
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import librosa
import numpy as np
import soundfile
from sklearn.ensemble import RandomForestClassifier
from threadpoolctl import threadpool_limits

import cardiomotif
from cardiomotif_train.data.manifests import read_manifest

CLIP_S, RATE_HZ = 10, 4000  # as digital stethoscopes record


def mfcc_statistics(path: Path) -> np.ndarray:
    samples, rate_hz = librosa.load(path, sr=None)
    mfccs = librosa.feature.mfcc(y=samples, sr=rate_hz, n_mfcc=20, n_fft=256, hop_length=64, n_mels=40)
    return np.concatenate([mfccs.mean(axis=1), mfccs.std(axis=1)])


def warm(data: Path, clip: Path) -> None:
    """From the file to the probabilities. Ours includes the gate and the heart rate."""
    rows = read_manifest(data / "pascal-b").rows
    forest = RandomForestClassifier(200, random_state=0)
    forest.fit([mfcc_statistics(row.path) for row in rows], [row.cells["label"] for row in rows])
    model = cardiomotif.load("heart-sound")
    assert model.screen(clip).status == "ok"
    rivals = (lambda: model.screen(clip), lambda: forest.predict_proba([mfcc_statistics(clip)]))
    spent = np.zeros((10, len(rivals), 5))
    for turn, rival, repeat in np.ndindex(spent.shape):
        start = time.process_time()
        rivals[rival]()
        spent[turn, rival, repeat] = time.process_time() - start
    ours, theirs = 1000 * np.median(spent, axis=(0, 2))
    print(f"Warm: {ours:.2f} ms; librosa and a forest {theirs:.1f} ms; {theirs / ours:.1f} times as fast")


def cold(clip: Path) -> None:
    commands = (["-m", "cardiomotif", "screen", clip], ["-c", "import numpy, onnxruntime"])
    costs = [[cost_of(command) for command in commands] for _ in range(9)]
    (ours_s, ours_mb), (theirs_s, _) = np.median(costs, axis=0)
    print(
        f"Cold: {ours_s:.2f} s and {ours_mb:.0f} MB; the imports {theirs_s:.2f} s; {ours_s / theirs_s:.1f} times that"
    )


def cost_of(arguments: list[str | Path]) -> tuple[float, float]:
    """Processor seconds and peak megabytes. A child's peak starts from its parent's, hence the small one between."""
    measure = "import os, sys; print(*os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[2][:3])"
    command = [sys.executable, "-c", measure, sys.executable, *arguments]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}, check=True)
    user_s, system_s, peak_kb = map(float, done.stdout.split()[-3:])
    return user_s + system_s, peak_kb / 1000


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        clip = Path(folder) / "clip.wav"
        samples, _ = librosa.load(read_manifest(data / "circor").rows[0].path, sr=RATE_HZ, duration=CLIP_S)
        assert len(samples) == CLIP_S * RATE_HZ
        soundfile.write(clip, samples, RATE_HZ)
        warm(data, clip)
        cold(clip)
