"""Pages as a perfect digitiser would give them, at a fiftieth of its cost."""

import cv2
import numpy as np
import soxr

from cardiomotif.ecg.leads import STANDARD_LEADS
from cardiomotif.paper.recording import PX_PER_MM, RATE_HZ, Cell, Lead, Page

ROW_MM, MARGIN_MM = 35, 5


def drawn_page(ecg, speed=25.0, gain=10.0, pen_px=2, unread=()):
    """Three rows by four columns, and lead II below them."""
    samples = soxr.resample(ecg.select(STANDARD_LEADS).samples_mv.T.copy(), ecg.rate_hz, RATE_HZ).T
    ink = np.zeros((5 * ROW_MM * PX_PER_MM, round((10 * speed + 2 * MARGIN_MM) * PX_PER_MM)), np.uint8)
    places = [(name, at % 3, 2.5 * (at // 3), 2.5) for at, name in enumerate(STANDARD_LEADS)] + [("II", 3, 0, 10)]
    leads = []
    for name, row, start_s, length_s in places:
        shown = samples[STANDARD_LEADS.index(name), round(start_s * RATE_HZ) : round((start_s + length_s) * RATE_HZ)]
        shown, baseline, left = shown - np.median(shown), ROW_MM * (row + 1), MARGIN_MM + start_s * speed
        cell = Cell(left, baseline - gain * shown.max() - 1, left + length_s * speed, baseline - gain * shown.min() + 1)
        leads.append(Lead(name, cell, baseline, start_s, shown, gain, float(name not in unread), is_strip=row == 3))
        points = np.rint((leads[-1].points_mm[::2] * PX_PER_MM - 0.5) * 16).astype(np.int32)
        cv2.polylines(ink, [points], False, 255, pen_px, shift=4)
    return Page(cv2.cvtColor(255 - ink, cv2.COLOR_GRAY2RGB), ink, tuple(leads), "3x4+1", speed, (), PX_PER_MM)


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
