"""How unlike the normal pages of training a page is. A classifier may call anything normal that it has never seen."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.matcher import Matcher
from cardiomotif.paper.prepared import PreparedPage
from cardiomotif.paper.processing.lead_ink import COLUMNS_PER_S, unit_rows

_RUN_S = 1.2  # three beats of a ventricular tachycardia; one odd beat or one blot fills a third of it
_LEADS = 3  # a column of the page; one strange lead is more often a loose electrode
_WHOLE = 0.9  # of a window's columns; one with less ink says nothing


@dataclass(frozen=True, eq=False, kw_only=True)
class FamiliarityMatcher(Matcher[PreparedPage]):
    """The one feature is the share of ink that no usual shape covers, in the worst run of the worst leads."""

    shapes: Array  # the usual ones, as in `PageMotifMatcher`
    leads: Array
    strangest_normal: float

    def feature_names(self) -> list[str]:
        return ["strangeness"]

    def match(self, prepared: PreparedPage) -> Array:
        worst = list(self._strangest_leads(prepared).values())
        return np.array([np.mean(worst) if worst else np.nan])

    def doubt(self, prepared: PreparedPage) -> str | None:
        if not self.match(prepared)[0] > self.strangest_normal:
            return None
        return (
            f"The trace of {', '.join(self._strangest_leads(prepared))} is unlike the normal ECGs that the model "
            "learned from. Have a clinician read the page. If the person is unwell, get medical help now."
        )

    def _strangest_leads(self, prepared: PreparedPage) -> dict[str, float]:
        by_lead = {}
        for stretch in prepared.stretches:
            windows = stretch.windows(self.shapes.shape[1])
            inked_share = np.einsum("ij,ij->i", windows, windows)
            windows = windows[inked_share >= _WHOLE]
            if len(windows) and stretch.lead in self._by_lead:
                uncovered = 1 - (windows @ self._by_lead[stretch.lead]).max(axis=1)
                by_lead[stretch.lead] = _worst_run(uncovered)
        strangest_first = sorted(by_lead.items(), key=lambda item: -item[1])
        return dict(strangest_first[:_LEADS])

    @cached_property
    def _by_lead(self) -> dict[str, Array]:
        return {lead: unit_rows(self.shapes[self.leads == lead]).T for lead in set(self.leads.tolist())}


def _worst_run(uncovered: Array) -> float:
    """The highest mean over `_RUN_S` of windows, or the mean of all if there are fewer."""
    run = min(round(_RUN_S * COLUMNS_PER_S), len(uncovered))
    means = np.convolve(uncovered, np.full(run, 1 / run), "valid")
    return float(means.max())
