"""Fitting a recipe: blocks, grid search, calibration and thresholds, each judged on rows that it did not see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from imblearn.pipeline import Pipeline
from sklearn.model_selection import ParameterGrid
from threadpoolctl import threadpool_limits

from cardiomotif.arrays import Array
from cardiomotif.decisions import Decision
from cardiomotif.errors import InputError
from cardiomotif.features import Features
from cardiomotif_train.blocks import Block, Examples, typical_values
from cardiomotif_train.calibration import CalibratedClassifier, class_scores, fit_calibration, threshold_for
from cardiomotif_train.datasets import Dataset
from cardiomotif_train.folds import Fold, fewest_groups, make_folds
from cardiomotif_train.metrics import Answers
from cardiomotif_train.progress import progress
from cardiomotif_train.recipes import Recipe
from cardiomotif_train.scaling import Standardise
from cardiomotif_train.targets import Target

FEWEST_PATIENTS = 2  # of each class: one to fit on, and one to calibrate on


@dataclass(frozen=True, eq=False)
class FittedBlocks:
    blocks: Sequence[Block]
    features: Features
    training_features: Array

    def transform(self, data: Dataset) -> Array:
        return self.features.filled(_joined([block.match_all(data.prepared) for block in self.blocks], data))


@dataclass(frozen=True, eq=False)
class FittedFinding:
    decision: Decision
    classifier: CalibratedClassifier
    settings: Mapping[str, Any]  # what the grid search chose
    out_of_fold: Answers


@dataclass(frozen=True, eq=False)
class FittedModel:
    blocks: FittedBlocks
    findings: Sequence[FittedFinding]

    def predict(self, data: Dataset) -> list[Array]:
        """For each finding, a row of probabilities for each recording."""
        features = self.blocks.transform(data)
        return [finding.classifier.predict_proba(features) for finding in self.findings]


@dataclass(frozen=True, eq=False)
class _InnerFold:
    """Features of a fold's two sides, from blocks that saw the first side alone."""

    rows: Fold
    fitted: Array
    tested: Array


def fit_model(recipe: Recipe, data: Dataset, seed: int) -> FittedModel:
    # Motifs are chosen by their labels, so a dictionary flatters the rows that it came from. Calibrating on those
    # would make the model sure of itself; hence every inner fold discovers a dictionary of its own.
    patients = data.patients
    count = min(recipe.inner_folds, fewest_groups(data.targets, patients, FEWEST_PATIENTS))
    with threadpool_limits(1):  # sums split over threads round differently, and the seed must give one model
        inner = []
        for rows in progress(make_folds(data.targets, patients, count, seed), "Inner folds"):
            blocks = fit_blocks(recipe, data.subset(rows[0]), seed)
            inner.append(_InnerFold(rows, blocks.training_features, blocks.transform(data.subset(rows[1]))))
        blocks = fit_blocks(recipe, data, seed)
        findings = [
            _fit_finding(recipe, target, patients, inner, blocks.training_features, seed) for target in data.targets
        ]
    return FittedModel(blocks, findings)


def fit_blocks(recipe: Recipe, data: Dataset, seed: int) -> FittedBlocks:
    examples = Examples(data.prepared, data.targets, data.patients)
    blocks, parts = [step.build(seed) for step in recipe.blocks], []
    for step, block in zip(recipe.blocks, blocks, strict=True):
        try:
            parts.append(block.learn(examples))
        except ValueError as error:
            raise InputError(f"The recipe '{recipe.name}' cannot discover '{step.kind}': {error}") from error
    measured = _joined(parts, data)
    features = Features([block.matcher_ for block in blocks], data.clinical, typical_values(measured))
    return FittedBlocks(blocks, features, features.filled(measured))


def _joined(parts: Sequence[Array], data: Dataset) -> Array:
    return np.hstack([*parts, *([column.encode(row.cells) for row in data.rows] for column in data.clinical)])


def _fit_finding(
    recipe: Recipe, target: Target, patients: Array, inner: Sequence[_InnerFold], features: Array, seed: int
) -> FittedFinding:
    # A fold whose fitting side lacks a class has nothing to say about that class.
    folds = [fold for fold in inner if all(target.subset(fold.rows[0]).counts().values())]
    if not folds:
        raise InputError(f"'{target.name}' has too few patients in its classes to calibrate on. Add recordings.")
    tested = np.concatenate([fold.rows[1] for fold in folds])
    known = target.labelled[tested]
    truth = target.codes[tested][known]

    grid = {f"{role}__{key}": values for role, step in recipe.steps.items() for key, values in step.grid.items()}
    trials = []
    for settings in progress(ParameterGrid(grid), f"Grid search for {target.name}"):
        scores = np.concatenate(
            [
                class_scores(
                    _fit_pipeline(recipe, settings, fold.fitted, target.subset(fold.rows[0]), seed), fold.tested
                )
                for fold in folds
            ]
        )[known]
        calibration = fit_calibration(scores, truth)
        probabilities = calibration(scores)
        log_loss = -np.log(probabilities[np.arange(len(truth)), truth] + 1e-12).mean()
        trials.append((log_loss, settings, calibration, probabilities))
    _, settings, calibration, probabilities = min(trials, key=lambda trial: trial[0])

    threshold = None if recipe.sensitivity is None else threshold_for(recipe.sensitivity, probabilities, truth)
    decision = Decision(target.name, target.labels, threshold)
    chosen = np.array([decision.choose(row) for row in probabilities])
    classifier = CalibratedClassifier(_fit_pipeline(recipe, settings, features, target, seed), calibration)
    return FittedFinding(decision, classifier, settings, Answers(truth, chosen, probabilities, patients[tested][known]))


def _fit_pipeline(recipe: Recipe, settings: Mapping[str, Any], features: Array, target: Target, seed: int) -> Pipeline:
    steps = [("scaling", Standardise()), *((role, step.build(seed)) for role, step in recipe.steps.items())]
    try:
        return Pipeline(steps).set_params(**settings).fit(features[target.labelled], target.codes[target.labelled])
    except (TypeError, ValueError) as error:
        raise InputError(f"The recipe '{recipe.name}' cannot be fitted to '{target.name}': {error}") from error
