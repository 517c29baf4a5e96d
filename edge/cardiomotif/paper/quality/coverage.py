"""What the leads of a page are enough for, however they are laid out."""

from collections.abc import Iterable, Sequence

from cardiomotif.ecg.leads import CHEST_LEADS, FEWEST_CHEST_LEADS, LIMB_LEADS

FEWEST_LIMB_LEADS = 2  # give all six


def has_limb_leads(leads: Iterable[str]) -> bool:
    return len(set(leads) & set(LIMB_LEADS)) >= FEWEST_LIMB_LEADS


def suits_twelve_lead_model(leads: Sequence[str]) -> bool:
    """With some chest leads lacking, that model still finds what the others show, though it clears nobody."""
    return has_limb_leads(leads) and len(set(leads) & set(CHEST_LEADS)) >= FEWEST_CHEST_LEADS
