"""Which way up a traced sheet is, and which layout it has: by its printed names, and by the leads' identities."""

from typing import NamedTuple

import numpy as np

from cardiomotif.ecg.leads import STANDARD_LEADS
from cardiomotif.paper.digitiser.layout.arrangement import Arrangement, arrange
from cardiomotif.paper.digitiser.layout.bands import verdict_on
from cardiomotif.paper.digitiser.layout.strips import name_strip
from cardiomotif.paper.digitiser.layout.traced_sheet import TracedSheet
from cardiomotif.paper.digitiser.refusals import Reason, Refusal
from cardiomotif.paper.layouts import LAYOUTS, Layout, one_lead_layout

# In the units of `Arrangement.evidence`.
SURE_EVIDENCE = 4.0  # the rows of a page without names are then no bands
MIN_EVIDENCE = 0.5  # lets one column of limb leads be poor if the other is good
MOST_EVIDENCE = 10.0  # of the identities; chest leads can obey them by chance, so three or four names outweigh them
NAME_EVIDENCE = 3.0
PULSE_EVIDENCE = 4.0  # for a perfect pulse that stands upright
T_WAVE_EVIDENCE = 1.0  # for T waves that clearly follow their QRS complexes
UNTURNED_EVIDENCE = 0.8  # most people hold the page the right way up
UPRIGHT_WORDS, PLAINLY_UPRIGHT_WORDS = 2, 5  # so many more settle the way up; with so many, the other is not tried
ODD_LAYOUT_NAMES = 2.0  # a layout that is only spelt out needs this many more, since one name may be misread
NAMES_BEHIND = 3.0  # a layout that agrees with this many fewer names than another is not tried


class Interpretation(NamedTuple):
    sheet: TracedSheet
    arrangement: Arrangement

    @property
    def fit(self) -> float:
        of_laws = MOST_EVIDENCE * np.tanh(self.arrangement.evidence / MOST_EVIDENCE)
        names = self.arrangement.names.score - ODD_LAYOUT_NAMES * (self.arrangement.layout.name not in LAYOUTS)
        return float(of_laws + NAME_EVIDENCE * names)

    @property
    def uprightness(self) -> float:
        sheet, beats = self.sheet, self.sheet.beats(self.arrangement.layout)
        of_pulse = PULSE_EVIDENCE * sheet.pulse.fit if sheet.pulse else 0
        of_t_waves = T_WAVE_EVIDENCE * beats.forwardness if beats else 0
        of_habit = 0 if sheet.is_turned else UNTURNED_EVIDENCE
        return of_pulse + of_t_waves + of_habit + NAME_EVIDENCE * sheet.words.upright


def best_interpretation(sheet: TracedSheet, given: Layout | None) -> Interpretation:
    if given and not given.is_banded and given.all_rows != len(sheet.rows):
        raise Refusal(Reason.OTHER_ROWS, rows=len(sheet.rows), layout=given.name, expected=given.all_rows)
    best = _best_way_up(sheet, given)
    if not best:
        raise Refusal(Reason.ODD_ROWS, rows=len(sheet.rows))
    if not given:
        _check_credible(best)
    return best


def _best_way_up(sheet: TracedSheet, given: Layout | None) -> Interpretation | None:
    if sheet.words.upright >= PLAINLY_UPRIGHT_WORDS:
        return _best_layout(sheet, given)
    turned = sheet.upside_down()
    if abs(more_turned := turned.words.upright - sheet.words.upright) >= UPRIGHT_WORDS:
        return _best_layout(turned if more_turned > 0 else sheet, given)
    both = [found for way in (sheet, turned) if (found := _best_layout(way, given))]
    return max(both, key=lambda each: each.uprightness + each.fit, default=None)


def _best_layout(sheet: TracedSheet, given: Layout | None) -> Interpretation | None:
    if given:
        return _laid_out(sheet, _one_lead(sheet) if len(set(given.leads)) == 1 else given)
    if len(sheet.rows) == 1:
        return _laid_out(sheet, _one_lead(sheet))
    tried = [_laid_out(sheet, layout) for layout in _likely_layouts(sheet)]
    # Only their names can confirm chest leads alone.
    tried = [each for each in tried if each.arrangement.misfits or each.arrangement.names.is_settled]
    best = max(tried, key=lambda each: each.fit, default=None)
    if best and (best.arrangement.names.is_settled or _is_sure(best.arrangement)):
        return best
    is_one_lead = not sheet.names.are_several and verdict_on(sheet.rows) != "leads"
    return _laid_out(sheet, _one_lead(sheet)) if is_one_lead else best


def _laid_out(sheet: TracedSheet, layout: Layout) -> Interpretation:
    return Interpretation(sheet, arrange(layout, sheet))


def _one_lead(sheet: TracedSheet) -> Layout:
    """Watches record lead I, and a lone strip is mostly lead II."""
    usual = LAYOUTS["strip" if len(sheet.rows) == 1 else "bands"].leads[0]
    return one_lead_layout(sheet.names.of_row(0) or usual, len(sheet.rows))


def _likely_layouts(sheet: TracedSheet) -> list[Layout]:
    rows = len(sheet.rows)
    layouts = [layout for layout in LAYOUTS.values() if layout.all_rows == rows and not layout.is_banded]
    spelt = sheet.names.spelt_layout(rows)
    if spelt and spelt.name not in LAYOUTS:
        layouts.append(spelt)

    def score(layout: Layout) -> float:
        lefts_px = np.linspace(*sheet.rows.extent_px, layout.columns, endpoint=False)
        return sheet.names.agreement(layout, lefts_px).score

    scores = [score(layout) for layout in layouts]
    return [layout for layout, own in zip(layouts, scores, strict=True) if own > max(scores) - NAMES_BEHIND]


def _is_sure(arrangement: Arrangement) -> bool:
    return arrangement.evidence > SURE_EVIDENCE and arrangement.is_consistent


def _check_credible(best: Interpretation) -> None:
    sheet, arrangement = best
    layout = arrangement.layout
    if _is_part_of_a_page(layout, sheet):
        raise Refusal(Reason.CUT_OFF)
    if len(set(layout.leads)) == 1 or arrangement.names.is_settled:
        return
    if not layout.is_rare:
        is_credible = arrangement.is_consistent or arrangement.evidence >= MIN_EVIDENCE
    else:  # it has to pass every check, since a usual one that is traced badly may look like it
        strips = range(layout.rows, len(sheet.rows))
        are_strips_known = len(strips) < 2 or all(name_strip(row, arrangement, sheet) for row in strips)
        is_credible = arrangement.is_consistent and are_strips_known
    if not is_credible:
        raise Refusal(Reason.UNRELATED)


def _is_part_of_a_page(layout: Layout, sheet: TracedSheet) -> bool:
    """Recorders print a few leads in whole rows, but never in columns."""
    is_too_few = layout.name not in LAYOUTS and len(layout.leads) < len(STANDARD_LEADS)
    return is_too_few and (layout.columns > 1 or any(sheet.cropping))
