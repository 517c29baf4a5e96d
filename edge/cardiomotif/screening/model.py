"""Screening, as programs call it."""

from collections.abc import Iterable, Mapping
from typing import Any

from cardiomotif.core.results import Result
from cardiomotif.io.files import StrPath
from cardiomotif.screening.bundle import find_bundle, read_bundle
from cardiomotif.screening.inputs import Input
from cardiomotif.screening.parts import with_parts_joined
from cardiomotif.screening.patients import patient_result
from cardiomotif.screening.screener import Screener
from cardiomotif.screening.shipped import screen_with_shipped
from cardiomotif.screening.values import Values, values_as_text


class Model:
    """A loaded model, from `load`. A fault of an input comes back as its result's status; it is not raised."""

    def __init__(self, screener: Screener) -> None:
        self._screener = screener

    @property
    def name(self) -> str:
        return self._screener.name

    @property
    def labels(self) -> dict[str, tuple[str, ...]]:
        """Each finding's labels, the normal one first."""
        return {decision.name: tuple(decision.labels) for decision in self._screener.decisions}

    @property
    def card(self) -> Mapping[str, Any]:
        """What the model was trained on, whom that data is owed to, and what was measured."""
        return self._screener.bundle.manifest["card"]

    def screen(self, recording: Input, values: Values | None = None) -> Result:
        """Screen a file or a recording in memory. `values` are what `--set` gives, as in `{"age": 63}`."""
        return self._screener.screen(recording, values_as_text(values)).result

    def screen_patient(self, recordings: Iterable[Input], values: Values | None = None) -> Result:
        """One result for several recordings of one patient, the oldest first.

        Pictures that each hold some of the twelve leads are judged as one ECG.
        """
        given, screener = values_as_text(values), self._screener
        wholes = with_parts_joined(recordings, screener.subject, given, screener.backend)
        results = [screener.screen(source, given, name).result for name, source in wholes]
        if not results:
            raise ValueError("A patient needs at least one recording.")
        return patient_result(self._screener, results)


def load(name_or_path: StrPath, backend: str | None = None) -> Model:
    """Open a shipped model or a `.cmb` file. `backend` is `onnx` or `tflite`, by default whichever is there."""
    return Model(Screener(read_bundle(find_bundle(name_or_path)), backend))


def screen(recording: Input, values: Values | None = None, *, backend: str | None = None) -> Result:
    """Screen a file or a recording with the shipped model that suits it."""
    return screen_with_shipped(recording, values_as_text(values), backend).result
