"""Synthetic recordings of the usual size. They serve to time a screening, and say nothing of its accuracy."""

from pathlib import Path

import numpy as np
import soundfile

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra

_CYCLE_S = 0.8
_SOUND_HZ = 48000
_NOISE_S = 60  # of random samples, however long the sound is
_ECG_HZ, _ECG_S = 500, 10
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
_SPEED_MM_PER_S, _GAIN_MM_PER_MV = 25, 10
_TRACES_LEFT_MM, _FIRST_ROW_MM, _ROW_GAP_MM = 20, 55, 38
_PULSE_MM = ((8, 0), (10, 0), (10, -10), (15, -10), (15, 0), (17, 0))  # the calibration pulse, from its row's baseline
_GRID_LINES = ((1, 2, (205, 205, 245)), (5, 3, (150, 150, 235)))  # every so many mm, so many pixels wide, and in BGR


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
    uneven_times = times + 0.02 * np.sin(times)  # so that the cycles differ a little
    since = uneven_times % _CYCLE_S - 0.2  # from S1
    first = _bump(since, centre_s=0, width_s=0.018) * _tone(since, low_hz=50, high_hz=105)
    second = _bump(since, centre_s=0.3, width_s=0.012) * _tone(since, low_hz=75, high_hz=160)
    systole = _bump(since, centre_s=0.15, width_s=0.06)
    hiss = (0.01 + murmur * systole) * _noise(times, random, rate_hz=700)
    rumble = 0.03 * _noise(times, random, rate_hz=150)
    return (0.3 * (first + second + hiss + rumble)).astype(np.float32)


def _tone(times: Array, low_hz: float, high_hz: float) -> Array:
    return np.sin(2 * np.pi * low_hz * times) + 0.4 * np.sin(2 * np.pi * high_hz * times)


def _noise(times: Array, random: "np.random.Generator", rate_hz: int) -> Array:
    """Random samples at this rate, joined by straight lines."""
    count = _NOISE_S * rate_hz
    return np.interp(times * rate_hz, np.arange(count), random.normal(size=count))


def _bump(times: Array, centre_s: float, width_s: float) -> Array:
    return np.exp(-0.5 * np.square((times - centre_s) / width_s))


def _leads() -> dict[str, Array]:
    since = np.arange(_ECG_S * _ECG_HZ) / _ECG_HZ % _CYCLE_S - 0.35  # from the R wave
    waves = np.array([_bump(since, *wave) for wave in _WAVES])
    leads = {name: np.array(heights) @ waves for name, heights in _HEIGHTS_MV.items()}
    one, two = leads["I"], leads["II"]
    return leads | {"III": two - one, "aVR": -(one + two) / 2, "aVL": one - two / 2, "aVF": two - one / 2}


def _write_sound(path: Path) -> None:
    soundfile.write(path, synthetic_sound(_SOUND_HZ), _SOUND_HZ)


def _write_signal(path: Path) -> None:
    columns = {"time": np.arange(_ECG_S * _ECG_HZ) / _ECG_HZ, **_leads()}
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, fmt="%.4f", delimiter=",", header=",".join(columns), comments="")


def _write_photo(path: Path) -> None:
    with needs_extra("photo", "Reading a paper ECG"):
        import cv2

    picture = _grid_paper()
    leads = _leads()
    for row, names in enumerate(_PRINTED_ROWS):
        baseline_mm = np.array([0, _FIRST_ROW_MM + _ROW_GAP_MM * row])
        lines_mm = [line + baseline_mm for line in _row_lines_mm(leads, names)]
        lines_px = [np.round(line * _PHOTO_PX_PER_MM).astype(np.int32) for line in lines_mm]
        cv2.polylines(picture, lines_px, isClosed=False, color=(40, 40, 40), thickness=3, lineType=cv2.LINE_AA)
    path.write_bytes(cv2.imencode(".jpg", picture)[1].tobytes())


def _grid_paper() -> Array:
    picture = np.full((*_PHOTO_PX, 3), 245, np.uint8)
    for gap_mm, width_px, blue_green_red in _GRID_LINES:
        down, across = (np.arange(size) % (gap_mm * _PHOTO_PX_PER_MM) < width_px for size in _PHOTO_PX)
        picture[down] = picture[:, across] = blue_green_red
    return picture


def _row_lines_mm(leads: dict[str, Array], names: tuple[str, ...]) -> list[Array]:
    """The pulse and then each column's trace, as points (x, y) with y downwards from the row's baseline."""
    x_mm = _TRACES_LEFT_MM + _SPEED_MM_PER_S * np.arange(_ECG_S * _ECG_HZ) / _ECG_HZ
    lines_mm = [np.array(_PULSE_MM)]
    for column, name in enumerate(names):
        points_mm = np.column_stack([x_mm, -_GAIN_MM_PER_MV * leads[name]])
        lines_mm.append(np.split(points_mm, len(names))[column])
    return lines_mm
