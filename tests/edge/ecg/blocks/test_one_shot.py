import numpy as np
import pytest

from cardiomotif.ecg.blocks.one_shot.networks import shared_peaks
from cardiomotif.ecg.blocks.one_shot.peaks import find_r_peaks, summits
from cardiomotif.ecg.blocks.one_shot.pictures import ALIGNMENTS, SIDE_PX, superimpose
from cardiomotif.ecg.prepared import prepare_ecg
from cardiomotif.ecg.processing.filters import WORKING_RATE_HZ
from cardiomotif.ecg.readers.signals import read_ecg


def lead(peaks, length=2000, t_mv=0.3):
    offsets_s = (np.arange(length) - np.array(peaks)[:, None]) / WORKING_RATE_HZ
    return (np.exp(-((offsets_s / 0.015) ** 2)) + t_mv * np.exp(-(((offsets_s - 0.22) / 0.06) ** 2))).sum(axis=0)


@pytest.mark.parametrize("seed", range(4))
def test_summits_equal_a_slow_search(seed):
    heights, reach = np.random.default_rng(seed).integers(0, 12, 200).astype(float), 1 + 2 * seed
    slow = [at for at in range(200) if (start := max(at - reach, 0)) + heights[start : at + reach + 1].argmax() == at]
    assert summits(heights, reach).tolist() == slow


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("rate_bpm", "t_mv"), [(35, 0.3), (70, 1.2), (120, 0.3), (190, 0.2)])
def test_peaks_are_found_at_any_rate_either_way_up_and_beside_tall_t_waves(rate_bpm, t_mv, sign):
    peaks = np.arange(50, 1950, 60 * WORKING_RATE_HZ / rate_bpm).round()
    assert find_r_peaks(sign * lead(peaks, t_mv=t_mv)[None]) == pytest.approx(peaks, abs=1)


def test_the_most_regular_lead_speaks_for_all():
    peaks, noise = np.arange(50, 1950, 160), np.random.default_rng(0).normal(0, 1, 2000)
    leads = np.stack([lead(peaks) + noise, np.full(2000, np.nan), lead(peaks), np.zeros(2000)])
    assert find_r_peaks(leads).tolist() == peaks.tolist()
    assert len(find_r_peaks(leads[[1, 3]])) == 0


def test_peaks_of_real_normal_records_are_their_beats(real_data):
    folder = real_data("ptbxl")
    normal = [
        line.split(",")[0] for line in (folder / "manifest.csv").read_text().splitlines() if line.endswith(",NORM SR")
    ]
    for name in normal[:25]:
        prepared = prepare_ecg(read_ecg(folder / name, {}))
        gaps_s = np.abs(np.subtract.outer(shared_peaks(prepared), prepared.beats.indices)) / WORKING_RATE_HZ
        assert gaps_s.min(axis=0)[1:-1].max() < 0.08, name
        assert gaps_s.min(axis=1)[1:-1].max() < 0.08, name
    assert len(normal) >= 25


@pytest.mark.parametrize(("alignment", "column"), [("left", 0), ("centre", 74.5), ("right", 149)])
def test_the_r_peak_stands_where_the_alignment_and_the_axes_put_it(alignment, column):
    peaks = np.array([100, 260, 440, 610, 800])
    ink = superimpose(lead(peaks), peaks, alignment, 1.2, -1, 2)
    assert ink.shape == (SIDE_PX, SIDE_PX)
    assert np.flatnonzero(ink.any(axis=1))[[0, -1]].tolist() == [49, 100]  # 1 mV and 0 mV
    assert abs(ink[50].argmax() - column) <= 1


def slow_strokes(lead_mv, peaks, alignment, width_s, low_mv, high_mv):
    strokes, width = np.zeros((SIDE_PX, SIDE_PX)), width_s * WORKING_RATE_HZ
    for at in range(alignment == "centre", len(peaks) - 1):
        start, end = peaks[at], peaks[at + 1]
        edge = {"left": start, "centre": start - width / 2, "right": end - width}[alignment]
        if alignment == "centre":
            start, end = (peaks[at - 1] + start) / 2, (start + end) / 2
        for column in range(SIDE_PX):
            times = edge + np.linspace(column, column + 1, 41) * width / SIDE_PX
            if start <= times[20] <= end:
                rows = (high_mv - np.interp(times, range(len(lead_mv)), lead_mv)) * SIDE_PX / (high_mv - low_mv)
                tops = np.arange(SIDE_PX)
                strokes[:, column] += (
                    np.minimum(tops + 1, rows.max() + 0.5) - np.maximum(tops, rows.min() - 0.5)
                ).clip(0)
    return strokes


@pytest.mark.parametrize("alignment", ALIGNMENTS)
def test_ink_accumulates_as_a_slow_drawing_has_it_and_stays_within_the_axes(alignment):
    random = np.random.default_rng(0)
    lead_mv, peaks = (
        np.convolve(random.normal(0, 0.2, 2000), np.hanning(25), "same"),
        np.array([90, 250, 380, 640, 800]),
    )
    arguments = lead_mv, peaks, alignment, 0.75, -0.6, 0.9
    assert np.abs(superimpose(*arguments) - (1 - 0.7 ** slow_strokes(*arguments))).max() < 1e-4


def test_a_longer_recording_is_about_as_dark():
    short, long = (np.arange(50, length, 160) for length in (2000, 12000))
    pictures = [superimpose(lead(peaks, peaks[-1] + 50), peaks, "left", 1, -1, 2) for peaks in (short, long)]
    assert np.abs(pictures[0] - pictures[1]).max() < 0.03


def test_gaps_and_too_few_beats_leave_blank_paper():
    peaks = np.array([100, 300, 500])
    assert not superimpose(np.full(2000, np.nan), peaks, "left", 1, -1, 2).any()
    assert not superimpose(lead(peaks), peaks[:2], "centre", 1, -1, 2).any()
    assert not superimpose(lead(peaks), peaks[:0], "right", 1, -1, 2).any()
