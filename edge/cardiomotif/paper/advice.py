"""What to do about a page that was read badly, by how it came: nobody can hold a camera still for a PDF."""

from typing import Literal

Medium = Literal["photo", "scan", "pdf"]  # a screenshot is a scan, since it is as flat

BETTER_COPY: dict[Medium, str] = {
    "photo": "Lay the page flat in even light and photograph it again, or have a clinician read it.",
    "scan": "Use a clearer copy or the device's own export, or have a clinician read it.",
    "pdf": "Have a clinician read the PDF, or screen the device's signal file if there is one.",
}
OTHER_PARTS = "If the other leads are in other pictures, screen them all together with --same-patient."

# By what a doubt speaks of; the first that fits decides. Any other doubt is one of the leads' names.
_REMEDIES = {
    "left out": "Have a clinician read what was left out.",
    "mm/s": "Check the speed on the page, and give it as in --set speed_mm_per_s=25 (--speed for digitize).",
    "mm/mV": "Check the gain on the page, and give it as in --set gain_mm_per_mv=10 (--gain for digitize).",
}
_NAME_THE_LAYOUT = "Check the leads on the page, and give their layout with --set layout=NAME (--layout for digitize)."


def with_remedy(doubt: str) -> str:
    """One of a page's `doubts`, and how to settle it."""
    remedy = next((remedy for topic, remedy in _REMEDIES.items() if topic in doubt), _NAME_THE_LAYOUT)
    return f"{doubt} {remedy}"
