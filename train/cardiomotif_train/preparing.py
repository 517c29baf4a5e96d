"""From a manifest's file to the prepared recording that blocks learn from."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cardiomotif.inputs import read_input
from cardiomotif.subjects import Subject


def prepare_file(path: Path, subject: Subject[Any, Any], stated: Mapping[str, str]) -> Any:
    """The result depends on the file's content, the subject's settings and the facts in its `stated_names` alone."""
    return subject.prepare(read_input(path, subject, stated))
