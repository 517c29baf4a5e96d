"""Faults that a user can mend. Their messages name the file and the cause, and are shown without a traceback."""

from collections.abc import Iterable


class CardiomotifError(Exception):
    """Base of every fault that is the input's, not the program's."""


class InputError(CardiomotifError):
    """A recording, manifest or recipe cannot be read."""


class BundleError(CardiomotifError):
    """A model bundle cannot be opened or written."""


class MissingExtraError(CardiomotifError):
    """An optional dependency is not installed."""


class PluginError(CardiomotifError):
    """A block of another package cannot be used."""


class InconclusiveError(CardiomotifError):
    """The input was read but is not fit to judge. The message says why, and what to do."""


class PossiblyAbnormalError(InconclusiveError):
    """The heart itself may be why the input cannot be judged, so the rest of it is not to be called normal."""


class UnrepeatableError(InconclusiveError):
    """Doing it again would give the same input, as with a PDF."""


def describe_fault(name: str, error: Exception) -> str:
    """For an exception that is none of ours, since not even that may cost the rest of a batch."""
    if isinstance(error, MemoryError):
        return f"{name}: is too large for this machine's free memory."
    return f"{name}: met a fault in cardiomotif, which is worth reporting: {error!r}."


def suggest(word: str, choices: Iterable[str]) -> str:
    """The sentence to follow a complaint about a mistyped name."""
    from difflib import get_close_matches

    by_folded = {choice.casefold(): choice for choice in choices}
    if close := get_close_matches(word.casefold(), by_folded, n=1):
        return f"Did you mean '{by_folded[close[0]]}'?"
    return f"Choose from: {', '.join(by_folded.values())}." if by_folded else "There is none to choose from."
