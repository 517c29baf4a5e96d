"""Why a picture is not read, and how to take a better one."""

from enum import Enum

from cardiomotif.core.errors import InconclusiveError

_RETAKE = "Lay the page flat in even light, and photograph all of it from straight above."


class Reason(Enum):
    """From the vaguest to the most telling. Of several attempts, the most telling refusal is reported."""

    NO_GRID = f"No ECG grid was found: this is not an ECG on grid paper, or is too blurred or too far away. {_RETAKE}"
    NO_TRACE = f"A grid was found, but no ECG trace on it, or only a faint or blurred one. {_RETAKE}"
    ODD_ROWS = "{rows} rows of trace were found, which is no known layout; the page may be cut off. " + _RETAKE
    OTHER_ROWS = "{rows} rows of trace were found, but the layout {layout} has {expected}. Check the layout."
    UNRELATED = (
        "The traces do not relate as the limb leads of any known layout do: the page is cut off, traced wrongly or "
        f"laid out in another way. {_RETAKE} If all of it is in view, name its layout."
    )
    CUT_OFF = "The traces are cut off. Step back until the whole page is in view, with a margin around it."
    NO_BEATS = f"The trace shows no heartbeats. {_RETAKE}"
    DOUBTFUL = "The trace of {leads} could not be followed: it is faint, hidden or tangled with others. " + _RETAKE
    BLURRED = "The picture is too blurred. Hold the camera still, in good light, and tap the page to focus."
    TOO_SMALL = (
        "The page is too small in the picture, at {px_per_mm:.1f} pixels per millimetre. Move closer until it fills "
        "the view, and send the photo at its full size."
    )


class Refusal(InconclusiveError):
    def __init__(self, reason: Reason, **facts: object) -> None:
        super().__init__(reason.value.format(**facts))
        self.reason = reason


def most_telling(refusals: list[Refusal]) -> Refusal:
    reasons = list(Reason)
    return max(refusals, key=lambda refusal: reasons.index(refusal.reason))
