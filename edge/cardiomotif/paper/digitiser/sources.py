"""One source or several, as one series of sheets. A page's `meshes` are numbered along it."""

from collections.abc import Iterator, Sequence
from typing import cast

from cardiomotif.core.errors import InputError
from cardiomotif.paper.readers.limits import MAX_SHEETS
from cardiomotif.paper.readers.pictures import Source, read_sheets
from cardiomotif.paper.readers.sheet import Sheet


def source_list(source: Source | Sequence[Source]) -> list[Source]:
    if not isinstance(source, list | tuple):
        return [cast(Source, source)]
    if not 0 < len(source) <= MAX_SHEETS:
        raise InputError(f"One ECG may be in 1 to {MAX_SHEETS} pictures, not in {len(source)}.")
    return list(source)


def sheets_of(sources: Sequence[Source]) -> Iterator[Sheet]:
    for source in sources:
        yield from read_sheets(source)
