"""Pages as a perfect digitiser would give them, at a fiftieth of its cost."""

from dataclasses import replace

import cv2
import numpy as np
import soxr

from cardiomotif.ecg.leads import STANDARD_LEADS
from cardiomotif.ecg.processing.beats import find_beats
from cardiomotif.paper.layouts import LAYOUTS
from cardiomotif.paper.recording import PX_PER_MM, RATE_HZ, Cell, Lead, Page

ROW_MM, MARGIN_MM = 35, 5


def drawn_page(ecg, speed=25.0, gain=10.0, pen_px=2, unread=(), layout="3x4+1", seconds=(0, 10)):
    """These seconds of the ECG in a layout: by default three rows by four columns, and lead II below them."""
    samples = soxr.resample(ecg.select(STANDARD_LEADS).samples_mv.T.copy(), ecg.rate_hz, RATE_HZ).T
    samples = samples[:, round(seconds[0] * RATE_HZ) :]
    layout, whole_s = LAYOUTS[layout], seconds[1] - seconds[0]
    width_s = whole_s / (layout.rows if layout.is_banded else layout.columns)
    width_mm = speed * (width_s if layout.is_banded else whole_s) + 2 * MARGIN_MM
    ink = np.zeros(((layout.all_rows + 1) * ROW_MM * PX_PER_MM, round(width_mm * PX_PER_MM)), np.uint8)
    step = 1 if layout.is_banded else layout.rows
    places = [(name, at % layout.rows, width_s * (at // step), width_s) for at, name in enumerate(layout.leads)]
    places += [(name, row, 0, whole_s) for row, name in enumerate(layout.strips, layout.rows)]
    leads = []
    for name, row, start_s, length_s in places:
        shown = samples[STANDARD_LEADS.index(name), round(start_s * RATE_HZ) : round((start_s + length_s) * RATE_HZ)]
        shown, baseline = shown - np.median(shown), ROW_MM * (row + 1)
        left = MARGIN_MM + (0 if layout.is_banded else start_s * speed)
        cell = Cell(left, baseline - gain * shown.max() - 1, left + length_s * speed, baseline - gain * shown.min() + 1)
        quality = float(name not in unread)
        leads.append(Lead(name, cell, baseline, start_s, shown, gain, quality, is_strip=row >= layout.rows))
        points = np.rint((leads[-1].points_mm[::2] * PX_PER_MM - 0.5) * 16).astype(np.int32)
        cv2.polylines(ink, [points], False, 255, pen_px, shift=4)
    return Page(cv2.cvtColor(255 - ink, cv2.COLOR_GRAY2RGB), ink, tuple(leads), layout.name, speed, (), PX_PER_MM)


def assuming(page, sentence, is_doubt=False):
    return replace(page, assumptions=(*page.assumptions, sentence), doubts=page.doubts + (sentence,) * is_doubt)


def with_raised_st(ecg, leads, by_mv):
    """The ECG with the ST segments and T waves of these leads lifted."""
    ecg = ecg.select(STANDARD_LEADS)
    times_s = np.arange(ecg.samples_mv.shape[1]) / ecg.rate_hz
    beats_s = find_beats(ecg.samples_mv, ecg.rate_hz) / ecg.rate_hz
    lift = sum(np.interp(times_s - beat_s, [0, 0.035, 0.24, 0.36], [0, 1, 1, 0]) for beat_s in beats_s)
    return replace(ecg, samples_mv=ecg.samples_mv + by_mv * np.isin(STANDARD_LEADS, leads)[:, None] * lift)


def ventricular_tachycardia(ecg, rate_bpm, start_s=0.0, end_s=10.0):
    """The ECG with broad, tall, regular complexes in place of its own beats between these times."""
    times = np.arange(ecg.samples_mv.shape[1]) / ecg.rate_hz
    phase = 2 * np.pi * rate_bpm / 60 * times
    wave = np.sin(phase) + 0.35 * np.sin(2 * phase + 0.8)
    heights = np.array([0.4, -0.7, -1.1, 0.15, 0.75, -0.9, 1.0, 1.2, 0.8, -0.6, -0.9, -0.8])[:, None]
    within = (times >= start_s) & (times < end_s)
    return type(ecg)(
        np.where(within, heights * wave, ecg.select(STANDARD_LEADS).samples_mv), ecg.rate_hz, STANDARD_LEADS
    )
