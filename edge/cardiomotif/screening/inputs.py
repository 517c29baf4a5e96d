"""What callers hand in: a path, or a recording in memory."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

from cardiomotif.core.errors import InputError
from cardiomotif.core.recording import Recording
from cardiomotif.core.subject import AnySubject
from cardiomotif.io.files import StrPath
from cardiomotif.screening.recognition import recognise
from cardiomotif.screening.registries import SUBJECTS

Input: TypeAlias = StrPath | Recording


def name_of(source: Input) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else f"<{type(source).__name__}>"


def subject_of(source: Input) -> AnySubject:
    """The subject that a file or recording belongs to, with its default settings."""
    if isinstance(source, Recording):
        return SUBJECTS[source.subject]()
    if isinstance(source, str | os.PathLike):
        return SUBJECTS[recognise(Path(source))]()
    raise TypeError(f"Expected a path or a recording, such as cardiomotif.Sound, not {type(source).__name__}.")


def read_input(source: Input, subject: AnySubject, values: Mapping[str, str], backend: str | None = None) -> Recording:
    """The recording that a model of `subject` is to judge."""
    recording = read_unconverted(source, subject, values, backend)
    return recording if isinstance(recording, subject.recording_type) else subject_of(recording).convert(recording)


def read_unconverted(source: Input, subject: AnySubject, values: Mapping[str, str], backend: str | None) -> Recording:
    """A recording of `subject`, or one that converts to that."""
    if isinstance(source, subject.recording_type):
        return source
    found = subject_of(source)
    if found.converts_to(subject):
        return read_unconverted(source, found, values, backend)
    if isinstance(source, Recording) or not isinstance(found, type(subject)):
        raise InputError(f"{name_of(source)}: is {found.noun}, but the model needs {subject.noun}.")
    return subject.read(Path(source), values, backend)
