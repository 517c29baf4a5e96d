"""Synthetic recordings of the usual size. They serve to time a screening, and say nothing of its accuracy."""

from pathlib import Path

import numpy as np
import soundfile

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra

_CYCLE_S = 0.8
_ECG_HZ = 500
_WAVES = ((-0.16, 0.025), (0.0, 0.011), (0.03, 0.011), (0.27, 0.05))  # P, R, S and T: their times and widths
_HEIGHTS_MV = {
    "I": (0.08, 0.7, -0.1, 0.2),
    "II": (0.13, 1.1, -0.2, 0.3),
    "V1": (0.04, 0.2, -0.9, -0.05),
    "V2": (0.05, 0.4, -1.2, 0.4),
    "V3": (0.05, 0.7, -0.8, 0.45),
    "V4": (0.06, 1.2, -0.5, 0.4),
    "V5": (0.06, 1.2, -0.3, 0.3),
    "V6": (0.06, 0.9, -0.1, 0.25),
}
_PRINTED_ROWS = (("I", "aVR", "V1", "V4"), ("II", "aVL", "V2", "V5"), ("III", "aVF", "V3", "V6"), ("II",) * 4)
_PHOTO_PX, _PHOTO_PX_PER_MM = (3000, 4000), 14  # a phone's 12 megapixels


def write_synthetic_input(kind: str, folder: Path) -> Path:
    """A file for a model of this kind of input."""
    name, write = {
        "sound": ("synthetic.wav", _write_sound),
        "ecg": ("synthetic.csv", _write_signal),
        "paper": ("synthetic.jpg", _write_photo),
    }[kind]
    if not (folder / name).exists():
        write(folder / name)
    return folder / name


def synthetic_sound(rate_hz: int, duration_s: float = 15, murmur: float = 0) -> Array:
    random = np.random.default_rng(0)
    times = np.arange(round(duration_s * rate_hz)) / rate_hz
    since = (times + 0.02 * np.sin(times)) % _CYCLE_S - 0.2
    first = _bump(since, 0, 0.018) * (np.sin(2 * np.pi * 50 * since) + 0.4 * np.sin(2 * np.pi * 105 * since))
    second = _bump(since, 0.3, 0.012) * (np.sin(2 * np.pi * 75 * since) + 0.4 * np.sin(2 * np.pi * 160 * since))
    hiss, rumble = (np.interp(times * hz, np.arange(60 * hz), random.normal(size=60 * hz)) for hz in (700, 150))
    return (0.3 * (first + second + (0.01 + murmur * _bump(since, 0.15, 0.06)) * hiss + 0.03 * rumble)).astype("f4")


def _bump(times: Array, centre_s: float, width_s: float) -> Array:
    return np.exp(-0.5 * np.square((times - centre_s) / width_s))


def _leads() -> dict[str, Array]:
    since = np.arange(10 * _ECG_HZ) / _ECG_HZ % _CYCLE_S - 0.35
    waves = np.array([_bump(since, *wave) for wave in _WAVES])
    leads = {name: np.array(heights) @ waves for name, heights in _HEIGHTS_MV.items()}
    one, two = leads["I"], leads["II"]
    return leads | {"III": two - one, "aVR": -(one + two) / 2, "aVL": one - two / 2, "aVF": two - one / 2}


def _write_sound(path: Path) -> None:
    soundfile.write(path, synthetic_sound(48000), 48000)


def _write_signal(path: Path) -> None:
    columns = {"time": np.arange(10 * _ECG_HZ) / _ECG_HZ, **_leads()}
    np.savetxt(path, np.column_stack(list(columns.values())), "%.4f", ",", header=",".join(columns), comments="")


def _write_photo(path: Path) -> None:
    with needs_extra("photo", "Reading a paper ECG"):
        import cv2

    picture = np.full((*_PHOTO_PX, 3), 245, np.uint8)
    for squares, width_px, blue_green_red in ((1, 2, (205, 205, 245)), (5, 3, (150, 150, 235))):
        down, across = (np.arange(size) % (squares * _PHOTO_PX_PER_MM) < width_px for size in _PHOTO_PX)
        picture[down] = picture[:, across] = blue_green_red

    leads, pulse_mm = _leads(), np.array([[8, 0], [10, 0], [10, -10], [15, -10], [15, 0], [17, 0]])
    across_mm = 20 + 25 * np.arange(10 * _ECG_HZ).reshape(4, -1) / _ECG_HZ
    for row, names in enumerate(_PRINTED_ROWS):
        cells = [(across_mm[at], -10 * leads[name].reshape(4, -1)[at]) for at, name in enumerate(names)]
        lines_mm = [pulse_mm, *map(np.column_stack, cells)]
        lines = [np.round((line + np.array([0, 55 + 38 * row])) * _PHOTO_PX_PER_MM).astype("i4") for line in lines_mm]
        cv2.polylines(picture, lines, False, (40, 40, 40), 3, cv2.LINE_AA)
    path.write_bytes(cv2.imencode(".jpg", picture)[1].tobytes())
