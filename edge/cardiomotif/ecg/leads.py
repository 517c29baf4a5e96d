"""The twelve standard leads: their many spellings, and the relations between the limb leads."""

import re

import numpy as np

from cardiomotif.arrays import Array

STANDARD_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
INDEPENDENT_LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
LIMB_LEADS = STANDARD_LEADS[:6]
# Each limb lead as a sum of leads I and II (Einthoven and Goldberger).
LIMB_FROM_I_AND_II = np.array([[1, 0], [0, 1], [-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]])
INVERTED_AVR = "-aVR"  # as the Cabrera order has it

_SPELLINGS = {
    **{lead.casefold(): lead for lead in (*STANDARD_LEADS, INVERTED_AVR)},
    "di": "I",
    "dii": "II",
    "diii": "III",
    "d1": "I",
    "d2": "II",
    "d3": "III",  # Romance languages
}
_PADDING = re.compile(r"\(.*?\)|\[.*?\]|mdc|ecg|ekg|lead|ableitung|d[ée]rivation|derivaci[oó]n|[\s_.:]")


def standard_name(name: str) -> str | None:
    """'aVR' for 'AVR', 'Lead aVR', 'ECG avr' or 'MDC_ECG_LEAD_AVR'. None for a channel that is no standard lead."""
    folded = re.sub(r"(ecg|ekg|lead)-", r"\1", name.casefold().replace("−", "-"))
    return _SPELLINGS.get(_PADDING.sub("", folded))


def complete_limb_leads(limb_mv: Array) -> Array:
    """The six limb leads, where each that is wholly missing is derived from two that were recorded together."""
    recorded = np.isfinite(limb_mv).astype(np.float32)
    missing = ~recorded.any(axis=1)
    if not missing.any():
        return limb_mv
    overlap = np.triu(recorded @ recorded.T, 1)
    if not overlap.any():
        return limb_mv
    pair = list(np.unravel_index(overlap.argmax(), overlap.shape))
    completed = limb_mv.copy()
    completed[missing] = LIMB_FROM_I_AND_II[missing] @ np.linalg.inv(LIMB_FROM_I_AND_II[pair]) @ limb_mv[pair]
    return completed


def looks_like_ecg(name: str) -> bool:
    """Whether a channel's name says that it is an ECG lead, standard or not."""
    return bool(standard_name(name) or re.search(r"e[ck]g|lead|^(ml|mcl|cm|v\d)", name.casefold()))
