"""Columns too short for a whole beat, as those of 1.25 s are on a page of four at 50 mm/s."""

from collections.abc import Sequence

import numpy as np

from cardiomotif.core.signs import Sign
from cardiomotif.ecg.prepared import PreparedEcg
from cardiomotif.ecg.processing.filters import WORKING_RATE_HZ, in_samples
from cardiomotif.ecg.processing.typical_beat import around

LONGER_COLUMNS = "Print the ECG at 25 mm/s, or in fewer columns, or screen the device's signal file."

_SHORT_S = 1.5  # ordinary pages have columns of 2 s or more
_WHOLE_BEAT = np.arange(-in_samples(0.1), in_samples(0.45))  # from the baseline before it to that after its T wave
_PLAIN_MV = 0.2  # twice the limit for elevation; wander seldom lifts the ST segment so far
_FEWEST_RAISED = 2


def cut_leads(prepared: PreparedEcg) -> list[str]:
    """The leads whose short columns show no beat from baseline to baseline."""
    shown_s = np.isfinite(prepared.clean_mv).sum(axis=1) / WORKING_RATE_HZ
    is_short = (shown_s > 0) & (shown_s < _SHORT_S)
    beats_mv = around(prepared.clean_mv, prepared.beats.indices, _WHOLE_BEAT)
    has_whole_beat = np.isfinite(beats_mv.sum(axis=2)).any(axis=1)
    return [prepared.leads[row] for row in np.flatnonzero(is_short & ~has_whole_beat)]


def leads_of_unsure_st(prepared: PreparedEcg) -> set[str]:
    """Without the baseline after a beat, nothing tells a slight shift of its ST segment from wander."""
    if not (cut := cut_leads(prepared)):
        return set()
    levels_mv = prepared.waves.levels_mv(prepared.waves.j_point_s)
    return {lead for lead in cut if abs(levels_mv.get(lead, 0)) < _PLAIN_MV}


def with_unsure_elevation(signs: Sequence[Sign], prepared: PreparedEcg) -> list[Sign]:
    """An elevation that rests on such leads is referred, and neither called an emergency nor passed over."""
    unsure = leads_of_unsure_st(prepared)
    return [_referral(sign) if _rests_on(sign, unsure) else sign for sign in signs]


def _rests_on(sign: Sign, unsure: set[str]) -> bool:
    sure = set(sign.leads) - unsure
    return sign.code == "st_elevation" and len(sure) < min(_FEWEST_RAISED, len(sign.leads))


def _referral(elevation: Sign) -> Sign:
    text = (
        f"The ST segment may be raised in {', '.join(elevation.leads)}, but the columns are too short to tell that "
        "from a wandering baseline. This may be a heart attack: record twelve leads at 25 mm/s now."
    )
    return Sign("needs_twelve_leads", text, elevation.leads)
