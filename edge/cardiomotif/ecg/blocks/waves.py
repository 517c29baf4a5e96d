"""The sizes and times of the waves of the typical beat: what a reader measures with a ruler."""

from dataclasses import dataclass

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.matcher import Matcher
from cardiomotif.ecg.blocks.beat_motifs import compress
from cardiomotif.ecg.leads import STANDARD_LEADS
from cardiomotif.ecg.prepared import PreparedEcg
from cardiomotif.ecg.processing.filters import WORKING_RATE_HZ
from cardiomotif.ecg.processing.typical_beat import BEAT_TIMES_S, CENTRE

_PER_LEAD = (
    *("R", "S", "QRS mean", "QRS at 20 ms", "QRS at 30 ms", "QRS at 40 ms", "Q", "first R"),
    *("20 ms before J", "40 ms before J", "ST at J", "ST 60 ms after J", "T top", "T bottom", "T mean"),
    *("R share", "T to QRS", "QRS height", "R time", "S time"),
)
_OVERALL = ("QRS duration", "QRS onset", "QRS end", "P energy", "P lead time", "T height")
_VOLTAGE_CRITERIA = ("Sokolow-Lyon voltage", "Cornell voltage", "chest voltage")
_T_END = 0.42  # the T wave is over by this multiple of the root of the interval, as in Bazett's formula


@dataclass(frozen=True, eq=False, kw_only=True)
class EcgWavesMatcher(Matcher[PreparedEcg]):
    leads: list[str]

    def feature_names(self) -> list[str]:
        criteria = _VOLTAGE_CRITERIA if tuple(self.leads) == STANDARD_LEADS else ()
        return [*(f"{name} in {lead}" for name in _PER_LEAD for lead in self.leads), *_OVERALL, *criteria]

    def match(self, prepared: PreparedEcg) -> Array:
        prepared.require(self.leads)
        beat_mv, beats = prepared.usable_beat_mv, prepared.beats
        usable = np.isfinite(beat_mv[:, CENTRE])
        if not usable.any():
            return np.full(len(self.feature_names()), np.nan)
        onset, end = np.searchsorted(BEAT_TIMES_S, [beats.qrs_onset_s, beats.qrs_end_s])
        qrs = beat_mv[:, onset : end + 1]
        t_end = CENTRE + _ms(1000 * _T_END * np.sqrt(prepared.usual_interval_s))
        t_wave = beat_mv[:, end + _ms(60) : max(t_end, end + _ms(100))]
        tops, bottoms = qrs.max(axis=1), qrs.min(axis=1)
        heights = tops - bottoms
        amplitudes_mv = [
            *(tops, bottoms, qrs.mean(axis=1), *(beat_mv[:, onset + _ms(after)] for after in (20, 30, 40))),
            *(beat_mv[:, onset : onset + _ms(35)].min(axis=1), beat_mv[:, onset : onset + _ms(40)].max(axis=1)),
            *(beat_mv[:, end + _ms(after)] for after in (-20, -40, 10, 60)),
            *(t_wave.max(axis=1), t_wave.min(axis=1), t_wave.mean(axis=1)),
        ]
        # The small amounts added to the heights keep the ratios of a nearly flat lead tame.
        shapes = [tops / (heights + 0.05), t_wave.mean(axis=1) / (heights + 0.1), heights]
        times = [np.where(usable, at, np.nan) / WORKING_RATE_HZ for at in (qrs.argmax(axis=1), qrs.argmin(axis=1))]

        p_power = np.mean(np.diff(beat_mv[usable, CENTRE - _ms(300) : onset - _ms(20)]) ** 2, axis=0) + 1e-8
        overall = [
            *(beats.qrs_end_s - beats.qrs_onset_s, beats.qrs_onset_s, beats.qrs_end_s, np.log(p_power.sum())),
            np.average(np.arange(len(p_power), 0, -1), weights=p_power**2) / WORKING_RATE_HZ,
            np.log(np.ptp(t_wave[usable], axis=1).mean() + 0.01),
        ]
        if tuple(self.leads) == STANDARD_LEADS:
            r, s = dict(zip(self.leads, tops, strict=True)), dict(zip(self.leads, -bottoms, strict=True))
            chest = np.fmax.reduce(tops[6:]) - np.fmin.reduce(bottoms[6:])
            overall += [s["V1"] + np.fmax(r["V5"], r["V6"]), r["aVL"] + s["V3"], chest]
        return np.concatenate([compress(np.concatenate(amplitudes_mv)), *shapes, *times, overall])


def _ms(milliseconds: float) -> int:
    return round(milliseconds * WORKING_RATE_HZ / 1000)
