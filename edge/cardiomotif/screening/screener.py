"""A bundle at work: blocks, classifiers and decisions, applied to recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.backends import choose_backend, open_graph
from cardiomotif.core.errors import BundleError, CardiomotifError, InconclusiveError, PossiblyAbnormalError
from cardiomotif.core.recording import Prepared
from cardiomotif.core.results import Finding, Result
from cardiomotif.screening.bundle import PARITY_TOLERANCE, Bundle
from cardiomotif.screening.inputs import Input, name_of, read_input, subject_of
from cardiomotif.screening.values import review_values

OVERALL = "abnormal"  # a finding of this name speaks for the whole recording


@dataclass(frozen=True)
class Screening:
    """A result, with what a report needs to explain it. Of a long recording, that is its least normal window."""

    result: Result
    screener: "Screener | None" = None
    prepared: Prepared | None = None
    features: Array | None = None


class _PossiblyAbnormal(Result):
    """An inconclusive result that the patient's other recordings cannot make up for."""


def refusal(name: str, model: str | None, error: CardiomotifError) -> Result:
    kind = _PossiblyAbnormal if isinstance(error, PossiblyAbnormalError) else Result
    return kind(name, model, "inconclusive" if isinstance(error, InconclusiveError) else "error", str(error))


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
            return self._judge(name, self.subject.windows(recording), values, notes)
        except CardiomotifError as error:
            return Screening(refusal(name, self.name, error), self)

    def combine(self, results: Sequence[Result]) -> Result:
        """One result for a patient, from those of their recordings, the oldest first."""
        name = ", ".join(result.input for result in results)
        usable = [result for result in results if result.status == "ok"]
        if not usable:
            return unusable_patient(results)
        by_finding = [
            np.array([list(result.findings[decision.name].probabilities.values()) for result in usable])
            for decision in self.decisions
        ]
        findings = self._findings(by_finding, self.patient_rule)
        suspect: list[Result] = [result for result in results if isinstance(result, _PossiblyAbnormal)]
        if self.patient_rule == "latest" and results[-1].status != "ok":
            suspect.append(results[-1])
        if suspect and self._reassures(findings):
            reason = f"{suspect[0].input} could not be judged, so the patient is not called normal. {suspect[0].reason}"
            return Result(name, self.name, "inconclusive", reason, recordings=tuple(results))
        notes = [f"{result.input} was left out. {result.reason}" for result in results if result.status != "ok"]
        notes += dict.fromkeys(note for result in usable for note in result.notes)
        return Result(name, self.name, "ok", None, findings, _middle_values(usable), tuple(notes), tuple(results))

    def _judge(self, name: str, windows: Sequence[Any], values: Mapping[str, str], notes: list[str]) -> Screening:
        """Each finding is that of its least normal window, since a fault may come and go, or show at one site."""
        refusals: dict[int, InconclusiveError] = {}  # by the window's number
        doubts: list[str] = []
        doubters: list[Any] = [self.subject, *self.features.matchers]
        rows: list[list[Array]] = []  # by window, then by finding
        shown, shown_features, least_normal = None, None, np.inf
        for number, window in enumerate(windows, 1):
            prepared = self.subject.prepare(window)
            try:
                self.subject.check(prepared)
            except InconclusiveError as error:
                refusals[number] = error.with_traceback(None)
                shown = prepared if shown is None else shown
                continue
            doubts += [doubt for doubter in doubters if (doubt := doubter.doubt(prepared))]
            features = self.features.of(prepared, values)
            rows.append([probabilities[0] for probabilities in self.classify(features[np.newaxis])])
            if (normal := min(probabilities[0] for probabilities in rows[-1])) < least_normal:
                shown, shown_features, least_normal = prepared, features, normal
        if refusals:
            at = next((at for at, error in refusals.items() if isinstance(error, PossiblyAbnormalError)), min(refusals))
            if not rows:
                return Screening(refusal(name, self.name, refusals[at]), self, shown)
            left_out = (
                f"{len(refusals)} of the recording's {len(windows)} parts were left out. Part {at}: {refusals[at]}"
            )
            is_doubt = isinstance(refusals[at], PossiblyAbnormalError) or len(refusals) > len(rows)
            (doubts if is_doubt else notes).insert(0, left_out)

        findings = self._findings([np.stack(column) for column in zip(*rows, strict=True)], "max")
        # A doubted recording may be called abnormal, with a note, but never normal.
        if doubts and self._reassures(findings):
            flags = f" The model did flag {', '.join(flagged)}." if (flagged := self._flagged(findings)) else ""
            return Screening(refusal(name, self.name, PossiblyAbnormalError(doubts[0] + flags)), self, shown)
        notes += [*self.subject.notes(shown), *doubts[:1]]
        if doubts and len(self._flagged(findings)) < len(findings):
            notes.append("Do not rely on the findings that are normal.")
        if (flagged := self._flagged(findings)) and self._reassures(findings):
            notes.append(f"Do not take this for normal: the model flags {', '.join(flagged)}.")
        result = Result(name, self.name, "ok", None, findings, self.subject.measure(shown), tuple(notes))
        return Screening(result, self, shown, shown_features)

    def _flagged(self, findings: Mapping[str, Finding]) -> list[str]:
        return [each.name for each in self.decisions if findings[each.name].label != each.labels[0]]

    def _reassures(self, findings: Mapping[str, Finding]) -> bool:
        """Whether a reader could take the findings for "normal"."""
        flagged = self._flagged(findings)
        return OVERALL not in flagged if OVERALL in findings else not flagged

    def _findings(self, by_finding: Sequence[Array], rule: str) -> dict[str, Finding]:
        findings = {}
        for decision, rows in zip(self.decisions, by_finding, strict=True):
            chosen, probabilities = decision.combine(rows, rule)
            named = dict(zip(decision.labels, probabilities.tolist(), strict=True))
            findings[decision.name] = Finding(decision.labels[chosen], named)
        return findings

    def _check_probes(self, probes: Array, expected: Sequence[Array]) -> None:
        answers = self.classify(probes)
        fits = len(self.features.names()) == len(self.features.typical) == probes.shape[1]
        if not fits or [found.shape[1] for found in answers] != [len(each.labels) for each in self.decisions]:
            raise BundleError(f"{self.bundle.path}: its tables, classifiers and labels do not fit together.")
        for found, wanted in zip(answers, expected, strict=True):
            # Another processor rounds differently, so allow more than export does.
            if not np.allclose(found, wanted, rtol=0, atol=10 * PARITY_TOLERANCE):
                raise BundleError(f"{self.bundle.path}: the {self.backend} back end answers its probes wrongly here.")


def unusable_patient(results: Sequence[Result]) -> Result:
    """The result for a patient none of whose recordings could be judged."""
    telling = min(results, key=lambda result: (result.status == "error", not isinstance(result, _PossiblyAbnormal)))
    name = ", ".join(result.input for result in results)
    return Result(name, telling.model, telling.status, telling.reason, recordings=tuple(results))


def _middle_values(results: Sequence[Result]) -> dict[str, Any]:
    numbers: dict[str, list[float]] = {}
    for result in results:
        for name, value in result.measurements.items():
            if isinstance(value, int | float):
                numbers.setdefault(name, []).append(value)
    return {name: sorted(values)[len(values) // 2] for name, values in numbers.items()}
