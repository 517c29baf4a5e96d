"""Finding heartbeats in one lead or many.

Every peak of energy in the QRS band is a candidate. It is worth more the taller it stands among the beats around it,
and pays for following another beat too soon. The beats are the series of candidates that is worth most. Nothing
rewards regularity or moves a beat, because irregularity is a finding.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from cardiomotif.core.arrays import Array, median
from cardiomotif.core.errors import InputError
from cardiomotif.ecg.processing.filters import WORKING_RATE_HZ, band_pass, moving_mean, to_working_rate
from cardiomotif.ecg.recording import check_rate

QRS_BAND_HZ = (9.0, 28.0)  # above most of the energy of P and T waves, below most of that of muscle
WIDE_BAND_HZ = (3.0, 20.0)  # where the wide complexes of ventricular beats have theirs
_WIDE_SHARE = 0.1  # enough to find those beats, too little to find T waves
_QRS_S = 0.085  # a normal complex
_REFRACTORY_S = 0.2  # 300 beats a minute
_BLOCK_S = 2.0  # holds a beat at any rate above 30 a minute, so its peak is a beat's height
_LEVEL_BLOCKS = 7  # the median over 14 s outlasts a burst of noise, and still follows a change of posture
_MIN_HEIGHT = 0.3  # of the local beats' height; less than that is no beat
_NOISE_HEIGHT = 2.0  # in noise a beat must also stand this many times above the floor,
_MOST_ASKED = 0.7  # though never above this share of the local beats
_SOON = 0.6  # a beat pays for an interval shorter than this share of the usual one
_SOON_COST = 2.5  # so that a full-sized beat can afford to come at a third of the usual interval
_WAVE_S = 0.36  # a peak this near to a beat may be its P or T wave,
_WAVE_HEIGHT = 0.5  # and is taken for one if it has less than this share of the beat's height
_WAVE_STEEPNESS = 0.4  # or, however tall, if it follows the beat with less than this share of its slope
_MIN_CONTRAST = 2.0  # the peaks of plain noise stand about this far above its floor,
_SURE_CONTRAST = 3.0  # and never this far; between the two, beats must show that they are alike
_MIN_LIKENESS = 0.4  # the mean correlation of two peaks; those of noise point either way, and have about none
_FEWEST_COMPARED = 5  # fewer peaks are often alike by chance
_PIECE_S = 600.0  # long recordings go in pieces, to bound memory
_OVERLAP_S = 15.0


def find_beats(samples: ArrayLike, rate: float) -> Array:
    """The sample index of each heartbeat in an ECG: one lead, or leads by samples, at `rate` samples a second.

    Any unit and polarity will do, and NaN marks samples that are missing. A flat line or plain noise has no beats.
    """
    leads = np.atleast_2d(np.asarray(samples, dtype=np.float64))
    check_rate(rate)
    if not leads.size:
        return np.empty(0, np.intp)
    if leads.ndim != 2 or len(leads) > leads.shape[1]:
        raise InputError(f"Samples of shape {leads.shape} are neither one lead nor leads by samples.")
    length, piece, overlap = leads.shape[1], round(_PIECE_S * rate), round(_OVERLAP_S * rate)
    found = np.empty(0, np.intp)
    for start in range(0, length, piece):
        first = max(start - overlap, 0)
        part = leads[:, first : start + piece + overlap]
        part = np.where(np.isfinite(part), part, np.nan)
        part -= median(part[:, :: max(part.shape[1] // 1000, 1)].copy())[:, None]
        bridged, recorded = to_working_rate(part / (np.nanmax(np.abs(part), initial=0) or 1), rate)
        qrs_band, wide_band = band_pass(bridged, QRS_BAND_HZ, WIDE_BAND_HZ)
        beats = locate_beats(qrs_band, wide_band, recorded)
        beats = np.minimum(first + np.rint(beats * rate / WORKING_RATE_HZ).astype(np.intp), length - 1)
        after = found[-1] + _REFRACTORY_S * rate if found.size else 0
        found = np.concatenate([found, beats[(beats >= max(start - overlap // 2, after)) & (beats < start + piece)]])
    return found


def locate_beats(qrs_band: Array, wide_band: Array, recorded: Array) -> Array:
    """Beats as indices at the working rate, from leads that are already filtered."""
    energy = moving_mean(qrs_band**2 + _WIDE_SHARE * wide_band**2, _samples(_QRS_S) | 1)
    envelope, weights = _merge_leads(np.sqrt(np.maximum(energy, 0)), recorded)
    peaks = _peaks(envelope)
    if not peaks.size:
        return peaks
    level, floor = _local_levels(envelope, peaks)
    heights = envelope[peaks] / level
    least = np.maximum(_MIN_HEIGHT, np.minimum(_NOISE_HEIGHT * floor / level, _MOST_ASKED))
    keep = (heights > least) & (level > _MIN_CONTRAST * floor)
    peaks, heights, least = peaks[keep], heights[keep], least[keep]
    if not peaks.size:
        return peaks
    # Beyond full size, height only breaks ties: an artefact is no more a beat for being huge.
    worth = np.log(np.minimum(heights, 1.0) / least) + 0.05 * np.log(np.maximum(heights, 1))
    slopes = np.sqrt(weights @ (np.diff(qrs_band[:, _spans(peaks, len(envelope))]) ** 2).sum(axis=2))
    beats = _best_series(peaks, worth, heights, slopes, np.full(len(peaks), 0.5 * WORKING_RATE_HZ))
    if len(beats) > 2:
        usual = np.interp(peaks, beats[1:], _running_median(np.diff(beats).astype(float), 9))
        beats = _best_series(peaks, worth, heights, slopes, np.minimum(usual, WORKING_RATE_HZ))
    beats = _summits(beats, weights @ (wide_band**2 * recorded))
    faint = median(level - _SURE_CONTRAST * floor) < 0
    return beats[:0] if faint and _likeness(np.sqrt(weights)[:, None] * wide_band, beats) < _MIN_LIKENESS else beats


def _samples(seconds: float) -> int:
    return round(seconds * WORKING_RATE_HZ)


def _merge_leads(envelopes: Array, recorded: Array) -> tuple[Array, Array]:
    """One envelope, in which a lead counts by how far its beats stand above its noise; and each lead's weight."""
    masked = np.where(recorded, envelopes, np.nan)
    # A sliver of a lead at a block's edge holds no beat, and says nothing of their height.
    lengths = _blocks(recorded).sum(axis=-1)
    is_sliver = 2 * lengths < lengths.max(axis=-1, keepdims=True)
    tops = median(np.where(is_sliver, np.nan, np.fmax.reduce(_blocks(masked), axis=-1)))
    alive = tops > 1e-5 * np.fmax.reduce(tops, initial=1e-2)  # rounding errors are all that is left of a flat lead
    tops = np.where(alive, tops, 1)
    contrast = np.where(alive, tops / np.maximum(median(masked[:, ::4]), 0.05 * tops), 0)
    trust = contrast**2
    total = trust @ recorded
    # One lead's spike must not outvote the others.
    scaled = np.minimum(envelopes / tops[:, None], 3.0 if alive.sum() > 2 else np.inf) * recorded
    return np.where(total > 0, trust @ scaled / np.maximum(total, 1e-9), np.nan), trust / tops**2


def _blocks(values: Array) -> Array:
    """The last axis cut into blocks of about `_BLOCK_S`."""
    count = max(values.shape[-1] // _samples(_BLOCK_S), 1)
    width = values.shape[-1] // count
    return values[..., : count * width].reshape(*values.shape[:-1], count, width)


def _peaks(envelope: Array) -> Array:
    reach = _samples(_QRS_S)
    padded = np.concatenate([np.zeros(reach), np.nan_to_num(envelope), np.zeros(reach)])
    summits = np.flatnonzero((padded[1:-1] > padded[:-2]) & (padded[1:-1] >= padded[2:])) + 1
    return summits[padded[summits] >= padded[summits[:, None] + np.arange(-reach, reach + 1)].max(axis=1)] - reach


def _local_levels(envelope: Array, at: Array) -> tuple[Array, Array]:
    """The height of the beats, and that of the envelope between them, around each index."""
    blocks = _blocks(envelope)
    centres = (np.arange(len(blocks)) + 0.5) * blocks.shape[1]
    tops, floors = np.fmax.reduce(blocks, axis=1), median(blocks[:, ::2])
    known = np.isfinite(floors)
    if not known.any():
        return np.ones(len(at)), np.ones(len(at))
    # In a long pause the level must not sink to that of the noise.
    level = np.maximum(_running_median(tops[known], _LEVEL_BLOCKS), 0.2)
    return np.interp(at, centres[known], level), np.interp(at, centres[known], floors[known])


def _running_median(values: Array, width: int) -> Array:
    edge = np.full(width // 2, np.nan)
    return median(sliding_window_view(np.concatenate([edge, values, edge]), width))


def _best_series(peaks: Array, worth: Array, heights: Array, slopes: Array, usual_interval: Array) -> Array:
    """The candidates whose worth, less the cost of their intervals, is greatest; by dynamic programming."""
    times, worths, tall, soon = peaks.tolist(), worth.tolist(), heights.tolist(), (_SOON * usual_interval).tolist()
    steep, refractory, wave = slopes.tolist(), _samples(_REFRACTORY_S), _samples(_WAVE_S)
    totals: list[float] = []
    previous: list[int] = []
    best_until: list[int] = []
    for index, time in enumerate(times):
        best, source = 0.0, -1
        for earlier in range(index - 1, -1, -1):
            interval = time - times[earlier]
            if interval >= max(soon[index], wave):
                if totals[best_until[earlier]] > best:
                    source = best_until[earlier]
                    best = totals[source]
                break
            ratio = tall[index] / tall[earlier]
            is_wave = min(ratio, 1 / ratio) < _WAVE_HEIGHT or steep[index] < _WAVE_STEEPNESS * steep[earlier]
            if interval < refractory or (interval < wave and is_wave):
                continue
            total = totals[earlier] - _SOON_COST * max(1 - interval / soon[index], 0)
            if total > best:
                best, source = total, earlier
        totals.append(best + worths[index])
        previous.append(source)
        best_until.append(index if not index or totals[index] > totals[best_until[-1]] else best_until[-1])
    series = [best_until[-1]]
    while previous[series[-1]] >= 0:
        series.append(previous[series[-1]])
    return peaks[series[::-1]]


def _summits(beats: Array, power: Array) -> Array:
    """Each beat moved to the greatest deflection of its complex."""
    spans = _spans(beats, len(power))
    return spans[np.arange(len(beats)), power[spans].argmax(axis=1)]


def _likeness(leads: Array, beats: Array) -> float:
    """The mean correlation of two complexes."""
    if len(beats) < _FEWEST_COMPARED:
        return 0.0
    shapes = leads[:, _spans(beats, leads.shape[1])].swapaxes(0, 1).reshape(len(beats), -1)
    total = (shapes / np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-9)).sum(axis=0)
    return float(total @ total - len(beats)) / (len(beats) * (len(beats) - 1))


def _spans(peaks: Array, length: int) -> Array:
    """The indices of a QRS complex around each peak."""
    reach = _samples(_QRS_S / 2)
    return np.clip(peaks[:, None] + np.arange(-reach, reach + 1), 0, length - 1)
