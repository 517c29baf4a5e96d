"""A recording for a page: its waveform and spectrogram with the matches marked, and a player."""

import io
from collections.abc import Sequence

import numpy as np
import soundfile
import soxr

from cardiomotif.core.arrays import Array
from cardiomotif.core.subject import Mark
from cardiomotif.core.svg import box, curve, data_url, heat_map, label, svg
from cardiomotif.sound.prepared import Phonogram
from cardiomotif.sound.processing.frames import BAND_EDGES_HZ, BANDS, FRAME_S, HOP_S, RATE_HZ, quantile

_LEFT, _WIDTH = 48, 950
_WAVE_HEIGHT, _MAP_HEIGHT, _LANE_HEIGHT = 110, 96, 11
_SHOWN_RANGE = (-1.5, 5.5)  # of log power about each band's median
_PLAYED_HZ = 8000  # the lowest rate that every browser plays


def draw_sound(sound: Phonogram, marks: Sequence[Mark]) -> str:
    if sound.duration_s < FRAME_S:
        return ""
    per_second = _WIDTH / sound.duration_s
    lanes = {name: lane for lane, name in enumerate(dict.fromkeys(mark.name for mark in marks))}
    map_top = _WAVE_HEIGHT + _LANE_HEIGHT * len(lanes) + 4
    parts = [_waveform(sound.samples), *_spectrogram(sound, per_second, map_top)]
    for mark in marks:
        left, width = _LEFT + per_second * mark.match.start_s, per_second * (mark.match.end_s - mark.match.start_s)
        if lanes[mark.name] == 0:  # the strongest motif is boxed on the waveform too
            parts.append(box(left, 1, width, _WAVE_HEIGHT - 3, mark.colour, mark.name))
        parts.append(
            box(left, _WAVE_HEIGHT + _LANE_HEIGHT * lanes[mark.name], width, _LANE_HEIGHT - 3, mark.colour, mark.name)
        )
    for second in range(0, int(np.ceil(sound.duration_s - 0.2)), 1 + int(sound.duration_s // 20)):
        parts.append(label(_LEFT + per_second * second, map_top + _MAP_HEIGHT + 14, f"{second} s"))
    picture = svg(_LEFT + _WIDTH + 2, map_top + _MAP_HEIGHT + 20, "".join(parts), "The recording and its matches")
    return f'<div class="wide">{picture}</div>{_player(sound.samples)}'


def _waveform(samples: Array) -> str:
    starts = np.linspace(0, len(samples), min(_WIDTH, len(samples)), endpoint=False).astype(int)
    extremes = np.column_stack([np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts)]).ravel()
    scaled = np.clip(extremes / max(1.3 * quantile(np.abs(extremes), 0.99), 1e-4), -1, 1)
    return curve(np.linspace(_LEFT, _LEFT + _WIDTH, len(scaled)), _WAVE_HEIGHT / 2 * (1 - 0.95 * scaled), width=0.7)


def _spectrogram(sound: Phonogram, per_second: float, top: float) -> list[str]:
    levels = sound.levels[: int((sound.duration_s - FRAME_S) / HOP_S) + 1]
    shades = np.interp(levels - quantile(levels, 0.5), _SHOWN_RANGE, (0, 1)).T[::-1]
    left = _LEFT + per_second * (FRAME_S - HOP_S) / 2
    ticks = [
        label(_LEFT - 3, top + _MAP_HEIGHT * (1 - band / BANDS), f"{BAND_EDGES_HZ[band + 1]:.0f} Hz", "end")
        for band in (0, BANDS // 2, BANDS - 1)
    ]
    return [heat_map(shades, left, top, per_second * HOP_S * len(levels), _MAP_HEIGHT), *ticks]


def _player(samples: Array) -> str:
    played = soxr.resample(samples, RATE_HZ, _PLAYED_HZ)
    file = io.BytesIO()
    soundfile.write(file, 0.9 * played / max(np.abs(played).max(), 0.01), _PLAYED_HZ, format="WAV", subtype="PCM_16")
    return f'<audio controls src="{data_url(file.getvalue(), "audio/wav")}"></audio>'
