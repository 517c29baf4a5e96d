"""The gate: whether an ECG is fit to judge, or to be called normal, and if not, what to do about it."""

import numpy as np

from cardiomotif.core.arrays import Array, median, runs
from cardiomotif.core.errors import InconclusiveError, PossiblyAbnormalError
from cardiomotif.ecg.leads import STANDARD_LEADS
from cardiomotif.ecg.measurements import interval_statistics
from cardiomotif.ecg.prepared import PreparedEcg
from cardiomotif.ecg.processing.filters import WORKING_RATE_HZ
from cardiomotif.ecg.processing.typical_beat import BEAT_TIMES_S, CENTRE
from cardiomotif.ecg.quality.non_ecg import unlike_an_ecg

FEWEST_INTERVALS = 3  # two changes of interval are the least that can look irregular
QRS_HEIGHTS_MV = (0.05, 10.0)  # a lone lead gives 0.1 to 5, and a wrong unit is off by a thousand
TWELVE_QRS_HEIGHTS_MV = (0.15, 5.0)  # the middling one of twelve gives 0.2 to 3, so a gain off by ten shows too
HEART_RATES_BPM = (30, 220)  # what the training data spans, with a margin
HARMLESS_RATES_BPM = (40, 150)  # beyond these lie heart block and flutter, which look regular to a model
RESTING_RATES_BPM = (50, 100)  # PTB-XL calls many records beyond these normal, and so its models do
LONGEST_PAUSE_S = 4.0
_MOST_UNREAD_LEADS = 2  # the other limb leads stand for one, and its neighbours for a chest lead
_MOST_UNREAD_CHEST_LEADS = 1  # an infarct or a raised ST segment shows in two neighbouring leads
_FAST_BPM, _WIDE_QRS_S = 120, 0.14  # together, ventricular tachycardia until shown otherwise
_SWAPPED_BELOW = -1.2  # stops 97 % of real ECGs whose arm leads are swapped afterwards, and 0.2 % as they are

_URGENT = "If the person is unwell, get medical help now."
_AGAIN = "Check that the electrodes touch the skin, keep still, and record again."


def check_ecg(prepared: PreparedEcg, shortest_s: float) -> None:
    """Raises `InconclusiveError` for the first fault found. Causes come before their effects."""
    _check_signal(prepared, shortest_s)
    _check_leads(prepared)
    _check_rhythm(prepared)
    if likeness := unlike_an_ecg(prepared):
        raise PossiblyAbnormalError(f"The signal does not look like an ECG. {likeness} {_AGAIN} {_URGENT}")
    if arm_lead_agreement(prepared) < _SWAPPED_BELOW:
        raise InconclusiveError(
            "Lead I is upside down beside V6, so the arm electrodes are probably swapped. Check them and record "
            "again. If they were right, have a clinician read the ECG."
        )


def doubt_ecg(prepared: PreparedEcg, advice: str = _AGAIN) -> str | None:
    """Why an ECG that passes the gate is still not to be called normal. `advice` is how to get a better one."""
    rate_bpm = 60 / np.nanmean(prepared.intervals_s)
    if not HARMLESS_RATES_BPM[0] <= round(rate_bpm) <= HARMLESS_RATES_BPM[1]:
        return f"The heart rate is {rate_bpm:.0f} a minute. Have a clinician read the ECG. {_URGENT}"
    if (flat_s := _longest_flat_s(prepared)) > LONGEST_PAUSE_S:
        return (
            f"The signal is flat for {flat_s:.0f} s: either contact was lost, or the heart paused. {advice} {_URGENT}"
        )
    unread = prepared.unusable_leads
    if len(unread) > _MOST_UNREAD_LEADS or sum(lead.startswith("V") for lead in unread) > _MOST_UNREAD_CHEST_LEADS:
        return f"The leads {', '.join(unread)} could not be read, and a finding may hide in them. {advice}"
    return None


def note_rate(prepared: PreparedEcg) -> list[str]:
    """A rate that is unusual, but not so far as to be a doubt."""
    rate_bpm = interval_statistics(prepared.intervals_s)["heart_rate_bpm"] or 0
    if not HARMLESS_RATES_BPM[0] <= rate_bpm <= HARMLESS_RATES_BPM[1]:
        return []
    pace = "slow" if rate_bpm < RESTING_RATES_BPM[0] else "fast" if rate_bpm > RESTING_RATES_BPM[1] else None
    return [f"{rate_bpm} beats a minute is {pace} for an adult at rest, whatever the findings are."] if pace else []


def _longest_flat_s(prepared: PreparedEcg) -> float:
    """Of the stretches that were recorded, but are stuck in every lead. Those at either end are padding."""
    blind = np.asarray(np.isnan(prepared.clean_mv).all(axis=0))
    recording, flat_s = prepared.recording, 0.0
    for start, end in runs(blind).tolist():
        if start > 0 and end < len(blind):
            samples_mv = recording.cut(start / WORKING_RATE_HZ, end / WORKING_RATE_HZ + 0.02).samples_mv
            flat_s = max(flat_s, np.isfinite(samples_mv).any(axis=0).sum() / recording.rate_hz)
    return flat_s


def _check_signal(prepared: PreparedEcg, shortest_s: float) -> None:
    if np.isnan(prepared.recording.samples_mv).all():
        raise InconclusiveError(f"The model needs {_named(prepared.leads)}, which the recording lacks.")
    recorded_s = np.isfinite(prepared.clean_mv).any(axis=0).sum() / WORKING_RATE_HZ
    if not recorded_s and prepared.recording.duration_s >= shortest_s:
        raise InconclusiveError(f"The signal is flat. {_AGAIN} {_URGENT}")
    if recorded_s < shortest_s - 0.05:
        raise InconclusiveError(
            f"There is only {recorded_s:.1f} s of signal, and {shortest_s:g} s are needed. Record for 10 s or more."
        )
    if prepared.missing.all():
        raise PossiblyAbnormalError(f"No heartbeats were found. {_AGAIN} {_URGENT}")
    height_mv = float(median(prepared.qrs_heights_mv))
    least_mv, most_mv = TWELVE_QRS_HEIGHTS_MV if prepared.leads == STANDARD_LEADS else QRS_HEIGHTS_MV
    if not least_mv <= height_mv <= most_mv:
        raise InconclusiveError(
            f"The beats are {height_mv:.3g} mV tall, which is not like an ECG. Check the file's unit and gain."
        )


def _check_leads(prepared: PreparedEcg) -> None:
    lacking = np.isnan(prepared.usable_beat_mv[:, CENTRE]) | ~prepared.usable.any()
    if not lacking.any():
        return
    leads = np.array(prepared.leads)
    if len(leads) == 1 or np.mean(~prepared.usable & ~prepared.missing) > 0.5:
        raise InconclusiveError(f"The signal is too noisy to judge. {_AGAIN} {_URGENT}")
    faults = {"missing or flat": prepared.missing, "too noisy or faint": ~prepared.usable & ~prepared.missing}
    listed = "; ".join(f"{fault}: {', '.join(leads[rows])}" for fault, rows in faults.items() if rows.any())
    raise InconclusiveError(
        f"Too few leads can be used ({listed}). Check those electrodes and record again, or screen for atrial "
        "fibrillation alone with the model ecg-single-lead."
    )


def _check_rhythm(prepared: PreparedEcg) -> None:
    intervals_s = prepared.intervals_s[np.isfinite(prepared.intervals_s)]
    if len(intervals_s) < FEWEST_INTERVALS:
        raise InconclusiveError(f"Too few heartbeats in a row were found. Record for 10 s or more. {_URGENT}")
    rate_bpm, unlike = 60 / intervals_s.mean(), "which the model cannot judge. Have a clinician read the ECG at once."
    if prepared.longest_silence_s > LONGEST_PAUSE_S:
        raise PossiblyAbnormalError(
            f"No beat was found for {prepared.longest_silence_s:.0f} s: either contact was lost, or the heart paused. "
            f"{_AGAIN} {_URGENT}"
        )
    if not HEART_RATES_BPM[0] <= rate_bpm <= HEART_RATES_BPM[1]:
        raise PossiblyAbnormalError(f"The heart rate seems to be {rate_bpm:.0f} a minute, {unlike} {_URGENT}")
    if rate_bpm >= _FAST_BPM and prepared.beats.qrs_end_s - prepared.beats.qrs_onset_s >= _WIDE_QRS_S:
        raise PossiblyAbnormalError(f"The beats are wide and fast ({rate_bpm:.0f} a minute), {unlike} {_URGENT}")


def arm_lead_agreement(prepared: PreparedEcg) -> float:
    """From -4.5 to 4.5: how far lead I points the way that V6 does, and upwards. NaN without those leads.

    Both look at the heart from the left. Swapping the arm electrodes turns lead I over and leaves V6 alone.
    """
    if not {"I", "V6"} <= set(prepared.leads):
        return np.nan
    pair_mv, beats = prepared.usable_beat_mv[[prepared.leads.index("I"), prepared.leads.index("V6")]], prepared.beats

    def between(start_s: float, end_s: float) -> Array:
        return pair_mv[:, (start_s <= BEAT_TIMES_S) & (end_s >= BEAT_TIMES_S)]

    qrs, t_wave = between(beats.qrs_onset_s, beats.qrs_end_s), between(0.1, 0.35)
    p_wave = between(beats.qrs_onset_s - 0.2, beats.qrs_onset_s - 0.02)
    p_wave = p_wave - np.linspace(p_wave[:, :3].mean(axis=1), p_wave[:, -3:].mean(axis=1), p_wave.shape[1], axis=1)
    upright_p = np.clip(p_wave[0].mean() / 0.02, -1, 1)  # 0.02 mV is the mean of a plain P wave
    upright_qrs = (qrs[0].max() + qrs[0].min()) / max(np.ptp(qrs[0]), 1e-6)
    return float(_cosine(*qrs) + _cosine(*p_wave) + _cosine(*t_wave) / 2 + upright_p + upright_qrs)


def _cosine(first: Array, second: Array) -> float:
    return first @ second / np.sqrt((first @ first) * (second @ second) + 1e-12)


def _named(leads: tuple[str, ...]) -> str:
    return f"lead {leads[0]}" if len(leads) == 1 else f"the leads {', '.join(leads)}"
