"""A patient's inputs that each hold part of one recording, such as the photos of a three-channel ECG, put together."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from cardiomotif.core.recording import Recording
from cardiomotif.core.subject import AnySubject
from cardiomotif.screening.inputs import Input, name_of, read_input, subject_of


class Named(NamedTuple):
    name: str
    source: Input


def with_parts_joined(
    sources: Iterable[Input], wanted: AnySubject | None, values: Mapping[str, str], backend: str | None
) -> Iterator[Named]:
    """The inputs in order, where parts that complete one another are one. `wanted` is the chosen model's subject.

    What was read on the way is handed on as a recording, so that it is not read again.
    """
    parts: list[tuple[str, Recording]] = []
    waiting: list[Named] = []  # inputs of other kinds, or unreadable ones, since the first of the parts
    for source in sources:
        name, recording = name_of(source), _read_if_joinable(source, wanted, values, backend)
        if recording is None:
            waiting.append(Named(name, source))
            continue
        if not parts or not subject_of(recording).completes([part for _, part in parts], recording):
            yield from (*_joined(parts), *waiting)
            parts, waiting = [], []
        parts.append((name, recording))
    yield from (*_joined(parts), *waiting)


def _read_if_joinable(
    source: Input, wanted: AnySubject | None, values: Mapping[str, str], backend: str | None
) -> Recording | None:
    with suppress(Exception):  # screening meets the same fault, and makes it that input's result
        found = subject_of(source)
        if found.comes_in_parts and (wanted is None or isinstance(wanted, type(found))):
            return read_input(source, wanted or found, values, backend)
    return None


def _joined(parts: list[tuple[str, Recording]]) -> Iterator[Named]:
    if parts:
        names, recordings = zip(*parts, strict=True)
        yield Named(" + ".join(names), subject_of(recordings[0]).join(recordings) if len(parts) > 1 else recordings[0])
