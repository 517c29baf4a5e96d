"""What keeps an ECG that was judged from being cleared: leads that are missing from it, or may be misplaced."""

from cardiomotif.core.signs import Sign
from cardiomotif.ecg.leads import CHEST_LEADS, FEWEST_CHEST_LEADS, LIMB_LEADS
from cardiomotif.ecg.prepared import PreparedEcg
from cardiomotif.ecg.quality.electrodes import suspected_swaps, swapped_electrodes

PART_LEFT_OUT = Sign("incomplete", "Part of the recording could not be judged, and a fault of rhythm may hide in it.")
_NO_LIMB_LEADS = Sign(
    "incomplete",
    "Without the limb leads, the chest leads were checked only for the rhythm and for emergencies. A heart attack is "
    "not ruled out: screen all twelve leads together.",
    LIMB_LEADS,
)


def completeness_signs(prepared: PreparedEcg) -> list[Sign]:
    """A limb lead that is left out is no loss, since the others give it exactly."""
    swaps = [*filter(None, [swapped_electrodes(prepared.fullest)]), *suspected_swaps(prepared.fullest)]
    signs = [Sign("electrodes", f"It may be that {swap}. Check them, and if so record again.") for swap in swaps]
    if unread := tuple(lead for lead in prepared.unusable_leads if lead in CHEST_LEADS):
        signs.append(Sign("incomplete", f"A finding may hide in {', '.join(unread)}, which was not read.", unread))
    if _lacks_limb_leads((prepared.source or prepared.recording).leads):
        signs.append(_NO_LIMB_LEADS)
    return signs


def _lacks_limb_leads(leads: tuple[str, ...]) -> bool:
    """Whether these are half of a 12-lead ECG. One limb lead, such as a rhythm strip, does not give the others."""
    return len(set(leads) & set(CHEST_LEADS)) >= FEWEST_CHEST_LEADS and len(set(leads) & set(LIMB_LEADS)) <= 1
