"""The kinds of input, and what each must do to be screened."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from cardiomotif.core.matcher import Match
from cardiomotif.core.results import Measurements

Recording = TypeVar("Recording")
Prepared = TypeVar("Prepared")


@dataclass(frozen=True)
class Mark:
    """A match to be drawn on the recording."""

    match: Match
    name: str
    colour: str


@dataclass(frozen=True)
class Subject(ABC, Generic[Recording, Prepared]):
    """One kind of input. A subclass's fields say what a model needs of it; they are a recipe's `[input]` table.

    A recording is what a file holds. A prepared recording is what blocks match on; it keeps what they share.
    """

    noun: ClassVar[str]  # as in "this model needs ..."
    recording_type: ClassVar[type]
    prepared_type: ClassVar[type]
    metadata_names: ClassVar[tuple[str, ...]] = ()  # what `--set` or a manifest's column may give to `read`

    @abstractmethod
    def read(self, path: Path, metadata: Mapping[str, str], backend: str | None = None) -> Recording:
        """Raises `InputError` if the file cannot be read, `InconclusiveError` if it holds no recording.

        `backend` is for a reader that runs a network.
        """

    @abstractmethod
    def default_model(self, recording: Recording) -> str:
        """The shipped model that suits the recording."""

    @abstractmethod
    def prepare(self, recording: Recording) -> Prepared: ...

    @abstractmethod
    def check(self, prepared: Prepared) -> None:
        """Raises `InconclusiveError`, with the reason and advice, unless the recording is fit to judge."""

    @abstractmethod
    def measure(self, prepared: Prepared) -> Measurements:
        """What a result reports beside its findings, such as the heart rate."""

    @abstractmethod
    def draw(self, prepared: Prepared, marks: Sequence[Mark]) -> str:
        """The recording with these matches on it, as HTML."""

    def windows(self, recording: Recording) -> Sequence[Recording]:
        """The parts of a long recording, each to be judged alone."""
        return [recording]

    def notes(self, prepared: Prepared) -> Sequence[str]:
        """What was assumed in reading the recording, a sentence each."""
        return ()

    def doubt(self, prepared: Prepared) -> str | None:
        """Why a recording that passes `check` is still not to be called normal, with advice."""
        return None

    def stands_in_for(self, other: "Subject[Any, Any]") -> bool:
        """Whether a model of the other subject can judge this one's recordings, through `as_stand_in`."""
        return False

    def as_stand_in(self, recording: Recording) -> Any:
        raise NotImplementedError
