"""Screening with whichever shipped model suits the input."""

from collections.abc import Mapping
from functools import cache

from cardiomotif.core.errors import CardiomotifError
from cardiomotif.screening.bundle import find_bundle, read_bundle
from cardiomotif.screening.inputs import Input, name_of, read_input, subject_of
from cardiomotif.screening.refusals import refusal
from cardiomotif.screening.screener import Screener, Screening


@cache
def shipped_screener(name: str, backend: str | None) -> Screener:
    return Screener(read_bundle(find_bundle(name)), backend)


def screen_with_shipped(
    source: Input, values: Mapping[str, str], backend: str | None, name: str | None = None
) -> Screening:
    name = name or name_of(source)
    try:
        subject = subject_of(source)
        recording = read_input(source, subject, values, backend)
        screener = shipped_screener(subject.default_model(recording), backend)
    except CardiomotifError as error:
        return Screening(refusal(name, None, error))
    return screener.screen(recording, values, name)
