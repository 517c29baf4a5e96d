"""What to do about a result. Each reason calls for a level, and the most serious level is given."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from cardiomotif.core.results import Level, Reason, Triage

# The levels, the most serious first, with the codes of the reasons that call for each.
CODES: dict[Level, tuple[str, ...]] = {
    "urgent": (
        "st_elevation",
        "anterior_st_depression",
        "broad_and_fast",
        "narrow_and_very_fast",
        "very_slow",
        "pause",
        "complete_block",
        "very_long_qt",
    ),
    "refer": (
        "needs_twelve_leads",
        "ventricular_run",
        "second_degree_block",
        "af_episode",
        "irregular_rhythm",
        "paced",
        "heart_rate_far_out",
        "finding",
        "unfamiliar",
    ),
    "borderline": (
        "early_repolarisation",
        "not_measured",
        "irregular_stretch",
        "electrodes",
        "incomplete",
        "minor_finding",
        "near_threshold",
        "heart_rate",
        "extra_beats",
        "skipped_beat",
        "no_p_wave",
        "long_interval",
        "age",
    ),
    "repeat": ("not_judged",),
    "clear": (),
}
ADVICE: dict[Level, str] = {
    "urgent": "Get the patient to a clinician now. Do not wait for another recording.",
    "refer": "Refer the patient to a clinician. With chest pain, fainting or breathlessness at rest, go now.",
    "borderline": (
        "Nothing definite was found, but the result is too near to be called clear. Refer the patient if there are "
        "any symptoms. With chest pain, fainting or breathlessness at rest, get medical help now."
    ),
    "repeat": (
        "It could not be judged. Do it again, and refer the patient if that fails too. With chest pain, fainting or "
        "breathlessness at rest, get medical help now."
    ),
    "clear": (
        "Nothing was found that needs a referral. With chest pain, fainting or breathlessness at rest, get medical "
        "help now all the same."
    ),
}
_NOT_TO_BE_REPEATED = (
    "It could not be judged. If the advice about the cause does not help, refer the patient. With chest pain, fainting "
    "or breathlessness at rest, get medical help now."
)
LEVELS = tuple(CODES)
LEVEL_OF_CODE = {code: level for level, codes in CODES.items() for code in codes}


def triage(reasons: Iterable[Reason], not_assessed: str | None = None) -> Triage:
    distinct = dict.fromkeys(Reason(reason.code, reason.text, reason.leads) for reason in reasons)
    ordered = sorted(distinct, key=seriousness, reverse=True)
    level = LEVEL_OF_CODE[ordered[0].code] if ordered else "clear"
    return Triage(level, ADVICE[level], not_assessed, tuple(ordered))


def triage_unjudged(why: str, reasons: Iterable[Reason] = ()) -> Triage:
    """Of an inconclusive result. It is never `borderline`, which would say that nothing was found."""
    kept = [reason for reason in reasons if LEVEL_OF_CODE[reason.code] != "borderline"]
    return triage([*kept, Reason("not_judged", why)])


def without_repeating(found: Triage) -> Triage:
    """For an input that would only come out the same, such as a PDF."""
    return replace(found, advice=_NOT_TO_BE_REPEATED) if found.level == "repeat" else found


def advised_as(found: Triage, triages: Sequence[Triage]) -> Triage:
    """A patient's triage, with the advice that all the recordings of its level give."""
    advice = {each.advice for each in triages if each.level == found.level}
    return replace(found, advice=advice.pop()) if len(advice) == 1 else found


def most_serious(triages: Sequence[Triage]) -> Triage:
    """Of a patient's recordings: the most serious level, with the reasons of all."""
    limits = dict.fromkeys(sentence for each in triages for sentence in _sentences(each.not_assessed))
    reasons = (reason for each in triages for reason in each.reasons)
    return advised_as(triage(reasons, " ".join(limits) or None), triages)


def seriousness(reason: Reason) -> int:
    """Greater for a reason that stands higher in the table."""
    return -list(LEVEL_OF_CODE).index(reason.code)


def _sentences(text: str | None) -> list[str]:
    return re.split(r"(?<=\.) ", text) if text else []
