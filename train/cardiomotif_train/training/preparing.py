"""From a manifest's file to the prepared recording that blocks learn from."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cardiomotif.core.subject import Subject
from cardiomotif.screening.inputs import read_input
from cardiomotif.screening.recognition import recognise
from cardiomotif.screening.registries import SUBJECTS


def prepare_file(path: Path, subject: Subject[Any, Any], metadata: Mapping[str, str]) -> Any:
    """The result depends on the file's content, the subject's settings and the values of its `metadata_names` alone."""
    if SUBJECTS.name_of(subject) != "paper":
        return subject.prepare(read_input(path, subject, metadata))
    if recognise(path) == "ecg":
        from cardiomotif_train.paper.from_signals import photographed  # needs the `photo` extra

        page = photographed(read_input(path, SUBJECTS["ecg"](), metadata))
    else:
        page = read_input(path, subject, metadata)
    return subject.prepare(page).without_page()
