"""What a result reports of an ECG, beside its findings."""

import numpy as np

from cardiomotif.core.arrays import Array, finite, median
from cardiomotif.core.results import Measurements
from cardiomotif.ecg.prepared import PreparedEcg


def measure_ecg(prepared: PreparedEcg) -> Measurements:
    measurements: Measurements = {**interval_statistics(prepared.intervals_s)}
    if left_out := prepared.unusable_leads:
        measurements["leads_left_out"] = ", ".join(left_out)
    if len(prepared.leads) == 1:
        measurements["lead"] = prepared.leads[0]
    if prepared.recording.start_s:
        measurements["window_start_s"] = round(prepared.recording.start_s)
    return measurements


def interval_statistics(intervals_s: Array) -> dict[str, float | None]:
    """The heart rate, and the usual statistics of the intervals. Those that are NaN are left out."""
    known, changes = finite(intervals_s), finite(np.diff(intervals_s))
    if not known.size:
        return {"heart_rate_bpm": None}
    return {
        "heart_rate_bpm": round(60 / known.mean()),
        "median_rr_ms": round(1000 * float(median(known))),
        "sdnn_ms": round(1000 * known.std(ddof=1)) if known.size > 1 else None,
        "rmssd_ms": round(1000 * np.sqrt(np.mean(changes**2))) if changes.size else None,
    }
