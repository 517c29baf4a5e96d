"""The simulated files of the demo."""

import io
from pathlib import Path

import numpy as np
import soundfile

from cardiomotif.io.files import write_atomically
from cardiomotif.sound.recording import Sound
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg
from cardiomotif_train.paper.simulators.pages import simulate_photo
from cardiomotif_train.sound.simulators import non_cardiac
from cardiomotif_train.sound.simulators.heart import RATE_HZ, simulate_heart_sound

PATIENTS = 60


def write_training_set(folder: Path) -> Path:
    """Heart sounds, every other one with a murmur. Returns their manifest."""
    random = np.random.default_rng(0)
    lines = ["path,patient,murmur"]
    for patient in range(PATIENTS):
        murmur = random.uniform(0.05, 0.3) * (patient % 2)
        noise = random.uniform(0.01, 0.06)
        sound = simulate_heart_sound(8, random.uniform(60, 130), murmur=murmur, noise=noise, seed=patient)
        path = _write_sound(folder / f"{patient}.wav", sound)
        lines.append(f"{path.name},{patient},{'present' if murmur else 'absent'}")
    write_atomically(folder / "manifest.csv", "\n".join(lines).encode())
    return folder / "manifest.csv"


def write_new_patients(folder: Path) -> tuple[list[Path], list[Path]]:
    """Sounds that the demo's model has not heard, and a photo of a paper ECG for a shipped model."""
    voice = non_cardiac.speech(np.random.default_rng(0), 8 * RATE_HZ)
    sounds = {
        "healthy": simulate_heart_sound(8, 72, seed=PATIENTS),
        "murmur": simulate_heart_sound(8, 96, murmur=0.15, seed=PATIENTS + 1),
        "talking": Sound(0.5 * voice / np.abs(voice).max(), RATE_HZ),
    }
    photo = folder / "fibrillation.jpg"
    write_atomically(photo, simulate_photo(simulate_ecg(af=True, rate_bpm=95), px_per_mm=7))
    return [_write_sound(folder / f"{name}.wav", sound) for name, sound in sounds.items()], [photo]


def _write_sound(path: Path, sound: Sound) -> Path:
    file = io.BytesIO()
    soundfile.write(file, sound.samples, round(sound.rate_hz), format="WAV")
    write_atomically(path, file.getvalue())
    return path
