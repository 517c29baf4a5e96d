"""The gate for pages: what stops any answer, and what stops a normal one."""

from cardiomotif.core.errors import InconclusiveError, PossiblyAbnormalError
from cardiomotif.ecg.leads import CHEST_LEADS, STANDARD_LEADS
from cardiomotif.ecg.quality.gate import check_ecg, doubt_ecg
from cardiomotif.ecg.subject import EcgSubject
from cardiomotif.paper.advice import BETTER_COPY, OTHER_PARTS
from cardiomotif.paper.prepared import PreparedPage
from cardiomotif.paper.quality.coverage import has_limb_leads, suits_twelve_lead_model
from cardiomotif.paper.quality.short_columns import LONGER_COLUMNS, cut_leads

_IF_UNWELL = "If the person is unwell, get medical help now."


def check_page(prepared: PreparedPage, fewest_leads: int = 0) -> None:
    """Raises `InconclusiveError` for the first fault found."""
    if prepared.layout is None:
        return  # only a recipe that asks for untraced scans gets one
    if not suits_twelve_lead_model(prepared.printed_leads):
        model = "ecg-limb-leads" if has_limb_leads(prepared.printed_leads) else "ecg-single-lead"
        raise InconclusiveError(
            f"The model needs twelve leads, but the page has only {', '.join(prepared.printed_leads)}. "
            f"Screen it with the model {model}. {OTHER_PARTS}"
        )
    try:
        check_ecg(prepared, EcgSubject.shortest_s, fewest_leads)
    except InconclusiveError as error:
        raise type(error)(_explained(error, prepared, fewest_leads or len(STANDARD_LEADS))) from error


def doubt_page(prepared: PreparedPage) -> str | None:
    if prepared.layout is None:
        return None
    if lacking := [lead for lead in CHEST_LEADS if lead not in prepared.printed_leads]:
        return doubt_ecg(prepared, f"The page lacks {', '.join(lacking)}. {OTHER_PARTS}")
    return doubt_ecg(prepared, _too_short(prepared) or BETTER_COPY[prepared.medium])


def _explained(error: InconclusiveError, prepared: PreparedPage, fewest_leads: int) -> str:
    """The gate for signals blames the recording, where the fault may lie in the reading of its page."""
    advice = BETTER_COPY[prepared.medium]
    is_for_lack_of_leads = not isinstance(error, PossiblyAbnormalError) and prepared.usable.sum() < fewest_leads
    if is_for_lack_of_leads and (too_short := _too_short(prepared)):
        return " ".join([*prepared.recording.doubts, too_short, _IF_UNWELL])
    if not prepared.doubtful_leads:
        return str(error) if prepared.is_exact else f"{error} If the printout looks clean, it was misread. {advice}"
    unread = f"The trace of {', '.join(prepared.doubtful_leads)} could not be followed"
    if not is_for_lack_of_leads:
        return f"{error} {unread}. {advice}"
    cause = f"{unread}, and what is left cannot be judged. {advice} {_IF_UNWELL}"
    return " ".join([*prepared.recording.doubts, cause])


def _too_short(prepared: PreparedPage) -> str | None:
    """Where leads are lost because no beat falls within their columns."""
    lost = [lead for lead in cut_leads(prepared) if prepared.missing[prepared.leads.index(lead)]]
    return f"The columns are too short to show a whole beat in {', '.join(lost)}. {LONGER_COLUMNS}" if lost else None
