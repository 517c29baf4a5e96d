"""The two forms that every subject's input takes on its way to features."""

from typing import ClassVar, TypeVar


class Recording:
    """What a file holds: a `Sound`, an `Ecg` or a `Page`."""

    subject: ClassVar[str]  # the name of its kind of input


class Prepared:
    """What blocks match on, with the analyses that they share: a `Phonogram`, a `PreparedEcg` or a `PreparedPage`."""


RecordingT = TypeVar("RecordingT", bound=Recording)
PreparedT = TypeVar("PreparedT", bound=Prepared)
