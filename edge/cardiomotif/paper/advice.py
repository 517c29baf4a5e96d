"""What to do about a page that was read badly, by how it came: nobody can hold a camera still for a PDF."""

from typing import Literal

from cardiomotif.paper.topics import Topic, topic_of

Medium = Literal["photo", "scan", "pdf"]  # a screenshot is a scan, since it is as flat

BETTER_COPY: dict[Medium, str] = {
    "photo": "Lay the page flat in even light and photograph it again, or have a clinician read it.",
    "scan": "Use a clearer copy or the device's own export, or have a clinician read it.",
    "pdf": "Have a clinician read the PDF, or screen the device's signal file if there is one.",
}
OTHER_PARTS = "If the other leads are in other pictures, screen them all together with --same-patient."
NAME_THE_LAYOUT = "Check the leads on the page, and give their layout with --set layout=NAME (--layout for digitize)."

_REMEDIES: dict[Topic | None, str] = {
    Topic.SPEED: "Check the speed on the page, and give it with --set speed_mm_per_s=NUMBER (--speed for digitize).",
    Topic.GAIN: "Check the gain on the page, and give it with --set gain_mm_per_mv=NUMBER (--gain for digitize).",
    Topic.NAMES: NAME_THE_LAYOUT,
}


def with_remedy(doubt: str) -> str:
    """One of a page's `doubts`, and how to settle it."""
    return f"{doubt} {_REMEDIES.get(topic_of(doubt), 'Have a clinician read the page.')}"
