"""A bundle at work: blocks, classifiers and decisions, applied to recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.backends import choose_backend, open_graph
from cardiomotif.core.errors import BundleError, CardiomotifError, InconclusiveError, PossiblyAbnormalError
from cardiomotif.core.recording import Prepared, Recording
from cardiomotif.core.results import Result
from cardiomotif.screening.bundle import PARITY_TOLERANCE, Bundle
from cardiomotif.screening.findings import cautions, decide, flagged, reassures
from cardiomotif.screening.inputs import Input, name_of, read_input, subject_of
from cardiomotif.screening.refusals import refusal
from cardiomotif.screening.values import review_values
from cardiomotif.screening.windows import ClassifiedWindow, WindowTally


@dataclass(frozen=True)
class Screening:
    """A result, with what a report needs to explain it. Of a long recording, that is its least normal window."""

    result: Result
    screener: "Screener | None" = None
    prepared: Prepared | None = None
    features: Array | None = None


class Screener:
    def __init__(self, bundle: Bundle, backend: str | None = None) -> None:
        self.bundle = bundle
        self.backend = choose_backend(backend)
        try:
            self.name: str = bundle.manifest["name"]
            self.patient_rule: str = bundle.manifest["patient_rule"]
            self.subject = bundle.subject()
            self.features = bundle.features().on_backend(self.backend)
            self.decisions = bundle.decisions()
            self._classifiers = [open_graph(graph, self.backend) for graph in bundle.graphs(self.backend)]
            self._check_probes(*bundle.probes())
        except CardiomotifError:
            raise
        except Exception as error:  # the back ends raise types of their own
            raise BundleError(f"{bundle.path}: cannot be loaded on the {self.backend} back end: {error}") from error

    def classify(self, features: Array) -> list[Array]:
        """For each finding, a row of probabilities for each row of features."""
        return [classifier(features)[0] for classifier in self._classifiers]

    def screen(self, source: Input, values: Mapping[str, str], name: str | None = None) -> Screening:
        name = name or name_of(source)
        try:
            metadata_names = subject_of(source).metadata_names if values else ()
            notes = list(review_values(values, self.features.clinical, metadata_names))
            recording = read_input(source, self.subject, values, self.backend)
            return self._judge(name, self._classify_windows(recording, values), notes)
        except CardiomotifError as error:
            return self._refuse(name, error)

    def _classify_windows(self, recording: Recording, values: Mapping[str, str]) -> WindowTally:
        tally = WindowTally()
        for window in self.subject.windows(recording):
            prepared = self.subject.prepare(window)
            try:
                self.subject.check(prepared)
            except InconclusiveError as error:
                tally.add_refused(prepared, error)
                continue
            doubts = self._doubts(prepared)
            tally.add(self._classify_window(prepared, values), doubts)
        return tally

    def _classify_window(self, prepared: Prepared, values: Mapping[str, str]) -> ClassifiedWindow:
        features = self.features.of(prepared, values)
        probabilities = [rows[0] for rows in self.classify(features[np.newaxis])]
        if not all(np.isfinite(of_labels).all() for of_labels in probabilities):  # NaN would pass for normal
            raise InconclusiveError("The model gives no probability for this input. Check the values given with it.")
        return ClassifiedWindow(prepared, features, probabilities)

    def _doubts(self, prepared: Prepared) -> list[str]:
        doubts = [self.subject.doubt(prepared), *(matcher.doubt(prepared) for matcher in self.features.matchers)]
        return [doubt for doubt in doubts if doubt]

    def _judge(self, name: str, tally: WindowTally, value_notes: Sequence[str]) -> Screening:
        """Each finding is that of its least normal window, since a fault may come and go, or show at one site."""
        shown = tally.least_normal
        if shown is None:
            return self._refuse(name, tally.main_refusal, tally.first_refused)
        findings = decide(self.decisions, tally.by_finding(), "max")

        # A doubted recording may be called abnormal, with a note, but never normal.
        doubt = tally.doubt
        if doubt and reassures(findings):
            if flags := flagged(findings):
                doubt += f" The model did flag {', '.join(flags)}."
            return self._refuse(name, PossiblyAbnormalError(doubt), shown.prepared)

        notes = [*tally.notes, *value_notes, *self.subject.notes(shown.prepared)]
        if doubt:
            notes.append(doubt)
        notes += cautions(findings, is_doubted=bool(doubt))
        measurements = self.subject.measure(shown.prepared)
        result = Result(name, self.name, "ok", findings=findings, measurements=measurements, notes=tuple(notes))
        return Screening(result, self, shown.prepared, shown.features)

    def _refuse(self, name: str, error: CardiomotifError, shown: Prepared | None = None) -> Screening:
        return Screening(refusal(name, self.name, error), self, shown)

    def _check_probes(self, probes: Array, expected: Sequence[Array]) -> None:
        answers = self.classify(probes)
        fits = len(self.features.names()) == len(self.features.typical) == probes.shape[1]
        if not fits or [found.shape[1] for found in answers] != [len(each.labels) for each in self.decisions]:
            raise BundleError(f"{self.bundle.path}: its tables, classifiers and labels do not fit together.")
        for found, wanted in zip(answers, expected, strict=True):
            # Another processor rounds differently, so allow more than export does.
            if not np.allclose(found, wanted, rtol=0, atol=10 * PARITY_TOLERANCE):
                raise BundleError(f"{self.bundle.path}: the {self.backend} back end answers its probes wrongly here.")
