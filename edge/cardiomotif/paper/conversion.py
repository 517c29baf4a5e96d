"""A page as a signal, for the models that read the limb leads or one lead."""

from dataclasses import replace

import numpy as np

from cardiomotif.ecg.leads import LIMB_FROM_I_AND_II, LIMB_LEADS
from cardiomotif.ecg.recording import Ecg
from cardiomotif.paper.advice import BETTER_COPY
from cardiomotif.paper.processing.timing import with_true_times
from cardiomotif.paper.quality.coverage import FEWEST_LIMB_LEADS, has_limb_leads, suits_twelve_lead_model
from cardiomotif.paper.recording import MEASURABLE_QUALITY, Lead, Page

_MADE_UP_SHARE = 0.5  # of a doubtful stretch; if other traces give this much of it, nothing was lost


def as_signal(page: Page) -> Ecg:
    """A trace that was lost is a doubt, since tall or wild beats may be why. Its rough course still shows those."""
    page = with_true_times(page)
    if suits_twelve_lead_model(page.lead_names):
        return page.ecg()  # the model that was asked for needs few of its leads, and its gate looks at those
    ecg = _with_all_limb_leads(page.ecg())
    lost = dict.fromkeys(lead.name for lead in page.leads if not lead.is_good and not _is_made_up(lead, ecg))
    if not lost:
        return ecg
    rough = _with_all_limb_leads(page.ecg(min_quality=MEASURABLE_QUALITY))
    doubt = f"The trace of {', '.join(lost)} could not be followed throughout, and a finding may hide there."
    return replace(rough, doubts=(*rough.doubts, f"{doubt} {BETTER_COPY[page.medium]}"))


def _is_made_up(lead: Lead, ecg: Ecg) -> bool:
    samples_mv = ecg.samples_mv[ecg.leads.index(lead.name), lead.span]
    return bool(np.isfinite(samples_mv).mean() >= _MADE_UP_SHARE)


def _with_all_limb_leads(ecg: Ecg) -> Ecg:
    """Wherever two limb leads were printed, they give the others. So two columns of three give six at full length."""
    if not has_limb_leads(ecg.leads):
        return ecg
    ecg = ecg.select([*LIMB_LEADS, *(lead for lead in ecg.leads if lead not in LIMB_LEADS)])
    samples_mv = ecg.samples_mv.copy()
    limb_mv = samples_mv[: len(LIMB_LEADS)]
    is_known = np.isfinite(limb_mv)
    patterns = np.packbits(is_known, axis=0)[0]
    for pattern in set(patterns.tolist()):
        times = np.flatnonzero(patterns == pattern)
        known = is_known[:, times[0]]
        if known.sum() >= FEWEST_LIMB_LEADS:
            from_known = LIMB_FROM_I_AND_II[~known] @ np.linalg.pinv(LIMB_FROM_I_AND_II[known])
            limb_mv[np.ix_(~known, times)] = from_known @ limb_mv[np.ix_(known, times)]
    return replace(ecg, samples_mv=samples_mv)
