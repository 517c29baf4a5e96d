"""Testing a recipe by cross-validation, or a finished model as it is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cardiomotif.arrays import Array
from cardiomotif.decisions import Decision
from cardiomotif.errors import InconclusiveError, InputError, suggest
from cardiomotif.screener import Screener
from cardiomotif.subjects import Subject
from cardiomotif_train.datasets import Dataset
from cardiomotif_train.fitting import FEWEST_PATIENTS, fit_model
from cardiomotif_train.folds import Fold, fewest_groups, make_folds
from cardiomotif_train.metrics import Answers
from cardiomotif_train.progress import progress, warn
from cardiomotif_train.recipes import Recipe
from cardiomotif_train.targets import UNLABELLED, Target, encode


@dataclass(frozen=True)
class Protocol:
    folds: int = 5
    repeats: int = 1
    split: str = "patient"  # or "record"
    per: str | None = None  # a column whose recordings are combined into one case
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one recipe or model answered for one target. Every case is answered, even if the gate would stop it."""

    name: str
    target: Target
    repeats: Sequence[Answers]  # the same cases, in the same order, in each
    conclusive: Array  # for each case, whether the gate passes any of its recordings


def cross_validate(recipe: Recipe, data: Dataset, protocol: Protocol) -> list[Outcome]:
    cases = _cases(data, protocol.per)
    answers = [[_Sheet(truth, cases, data.patients) for _ in range(protocol.repeats)] for truth in data.truths]
    for repeat, (fitted, tested) in progress(list(repeated_folds(data, protocol)), recipe.name):
        model = fit_model(recipe, data.subset(fitted), protocol.seed + repeat)
        for sheets, found, probabilities in zip(
            answers, model.findings, model.predict(data.subset(tested)), strict=True
        ):
            sheets[repeat].fill(tested, probabilities, found.decision, recipe.patient_rule)
    passed = _passes_gate(recipe.subject, data)
    return [
        Outcome(recipe.name, truth, [sheet.answers() for sheet in sheets], sheets[0].any_of(passed))
        for truth, sheets in zip(data.truths, answers, strict=True)
    ]


def repeated_folds(data: Dataset, protocol: Protocol) -> Iterator[tuple[int, Fold]]:
    """They depend on the data and the protocol alone, so that every recipe gets the same ones."""
    groups = data.patients if protocol.split == "patient" else np.arange(len(data))
    cases = _cases(data, protocol.per)
    if len(set(zip(cases, groups, strict=True))) > len(set(cases)):
        raise InputError(f"Recordings with the same {protocol.per} would fall in different folds by {protocol.split}.")
    fewest_groups(data.targets, data.patients, FEWEST_PATIENTS + 1)
    for repeat in range(protocol.repeats):
        for fold in make_folds(data.truths, groups, protocol.folds, protocol.seed + repeat):
            yield repeat, fold


def apply_model(screener: Screener, data: Dataset, per: str | None) -> list[Outcome]:
    features = [
        screener.features.of(item, row.cells)
        for item, row in zip(progress(data.prepared, "Matching"), data.rows, strict=True)
    ]
    by_name = {
        decision.name: (decision, probabilities)
        for decision, probabilities in zip(screener.decisions, screener.classify(np.stack(features)), strict=True)
    }
    passed, outcomes = _passes_gate(screener.subject, data), []
    for given in data.truths:
        # A model with one finding can be tested on a column of any name.
        if given.name not in by_name and len(by_name) > 1:
            raise InputError(f"The model has no finding '{given.name}'. {suggest(given.name, by_name)}")
        decision, probabilities = by_name.get(given.name) or next(iter(by_name.values()))
        truth = _in_the_models_terms(given, decision)
        sheet = _Sheet(truth, _cases(data, per), data.patients)
        sheet.fill(np.arange(len(data)), probabilities, decision, screener.patient_rule)
        outcomes.append(Outcome(screener.name, truth, [sheet.answers()], sheet.any_of(passed)))
    return outcomes


def _in_the_models_terms(truth: Target, decision: Decision) -> Target:
    codes = encode(truth.labels, decision.labels)
    known = f"the model's labels for '{decision.name}' are {', '.join(decision.labels)}"
    if np.all(codes == UNLABELLED):
        raise InputError(f"The labels of '{truth.name}' are {', '.join(truth.labels)}, but {known}.")
    for (label, count), code in zip(truth.counts().items(), codes, strict=True):
        if code == UNLABELLED:
            warn(f"{count} rows are not scored: their label is '{label}', but {known}.")
    return Target(truth.name, tuple(decision.labels), np.where(truth.labelled, codes[truth.codes], UNLABELLED))


def _cases(data: Dataset, per: str | None) -> Array:
    """Each row's case: itself, or one shared with the same patient's rows that have its value in the column `per`."""
    if per is None:
        return np.arange(len(data))
    keys = [repr((row.cells.get("patient", "").casefold(), row.cells.get(per, row.path))) for row in data.rows]
    return np.unique(keys, return_inverse=True)[1]


def _passes_gate(subject: Subject[Any, Any], data: Dataset) -> Array:
    passed = np.ones(len(data), bool)
    for at, prepared in enumerate(data.prepared):
        try:
            subject.check(prepared)
        except InconclusiveError:
            passed[at] = False
    return passed


class _Sheet:
    """The answers for one target, filled in fold by fold. A case's truth is the most serious label of its rows."""

    def __init__(self, truth: Target, cases: Array, patients: Array) -> None:
        self._cases = cases
        self._truth = np.full(cases.max() + 1, UNLABELLED)
        np.maximum.at(self._truth, cases, truth.codes)
        self._scored = self._truth != UNLABELLED
        self._patients = patients[np.unique(cases, return_index=True)[1]]
        self._chosen = np.zeros(len(self._truth), int)
        self._probabilities = np.zeros((len(self._truth), len(truth.labels)))

    def fill(self, rows: Array, probabilities: Array, decision: Decision, rule: str) -> None:
        cases = self._cases[rows]
        for case in np.unique(cases):
            self._chosen[case], self._probabilities[case] = decision.combine(probabilities[cases == case], rule)

    def answers(self) -> Answers:
        return Answers(self._truth, self._chosen, self._probabilities, self._patients).subset(self._scored)

    def any_of(self, flags: Array) -> Array:
        return (np.bincount(self._cases, flags) > 0)[self._scored]
