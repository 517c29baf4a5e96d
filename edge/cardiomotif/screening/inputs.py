"""What callers hand in: a path, or a recording in memory."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cardiomotif.core.errors import InputError
from cardiomotif.core.subject import Subject
from cardiomotif.screening.recognition import recognise
from cardiomotif.screening.registries import SUBJECTS


def name_of(source: Any) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else f"<{type(source).__name__}>"


def subject_of(source: Any) -> Subject[Any, Any]:
    """The subject that a file or recording belongs to, with its default settings."""
    if isinstance(source, str | os.PathLike):
        kind = recognise(Path(source))
    else:
        # Each subject's recording type lives in the subpackage of its name, so no other subject need be imported.
        kind = type(source).__module__.removeprefix("cardiomotif.").partition(".")[0]
        if kind not in SUBJECTS:
            raise TypeError(f"Expected a path or a recording, such as cardiomotif.Sound, not {type(source).__name__}.")
    return SUBJECTS[kind]()


def read_input(source: Any, subject: Subject[Any, Any], values: Mapping[str, str], backend: str | None = None) -> Any:
    """The recording that a model of `subject` is to judge."""
    if isinstance(source, subject.recording_type):
        return source
    found = subject_of(source)
    if found.stands_in_for(subject):
        return found.as_stand_in(read_input(source, found, values, backend))
    if not isinstance(found, type(subject)):
        raise InputError(f"{name_of(source)}: is {found.noun}, but the model needs {subject.noun}.")
    return subject.read(Path(source), values, backend)
