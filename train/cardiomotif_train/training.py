"""Training and evaluating, from the names of things to files and figures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cardiomotif.screener import Screener
from cardiomotif_train.datasets import Dataset, Question, load_dataset
from cardiomotif_train.evaluation import Outcome, Protocol, apply_model, cross_validate
from cardiomotif_train.fitting import fit_model
from cardiomotif_train.manifests import Manifest
from cardiomotif_train.packing import pack_model
from cardiomotif_train.progress import warn
from cardiomotif_train.recipes import Recipe, baseline_for
from cardiomotif_train.summaries import summarise


@dataclass(frozen=True, eq=False)
class Evaluated:
    outcome: Outcome
    summary: dict[str, Any]


def train_bundle(
    manifest: Manifest, question: Question, recipe: Recipe, output: Path, seed: int = 0, credits: Sequence[str] = ()
) -> None:
    data = load_dataset(manifest, recipe.subject, question)
    pack_model(output, recipe, data, fit_model(recipe, data, seed), seed, credits)


def evaluate_recipes(
    manifest: Manifest, question: Question, recipes: Sequence[Recipe], protocol: Protocol
) -> Iterator[Evaluated]:
    if protocol.split == "patient" and "patient" not in manifest.columns:
        warn(
            f"{manifest.source}: names no patients, so each recording counts as one. Figures lean high if some share one."
        )
    loaded: dict[str, Dataset] = {}
    for recipe in recipes:
        if repr(recipe.subject) not in loaded:
            loaded[repr(recipe.subject)] = load_dataset(manifest, recipe.subject, question)
        data = loaded[repr(recipe.subject)]
        baselines = _baseline_summaries(recipe, data, protocol)
        for outcome in cross_validate(recipe, data, protocol):
            summary = summarise(outcome, protocol.seed) | {"baseline": baselines.get(outcome.target.name)}
            yield Evaluated(outcome, summary)


def evaluate_model(
    manifest: Manifest, question: Question, screener: Screener, protocol: Protocol
) -> Iterator[Evaluated]:
    for column in screener.features.clinical:
        if column.name not in manifest.columns:
            warn(f"{manifest.source}: has no column '{column.name}', which the model takes. It counts as missing.")
    for outcome in apply_model(screener, load_dataset(manifest, screener.subject, question), protocol.per):
        yield Evaluated(outcome, summarise(outcome, protocol.seed) | {"baseline": None})


def _baseline_summaries(recipe: Recipe, data: Dataset, protocol: Protocol) -> dict[str, dict[str, Any]]:
    """By target, the figures without motifs: on the same folds and clinical data, and decided by the same rules."""
    baseline = baseline_for(recipe)
    if baseline is None or baseline.name == recipe.name:
        return {}
    alike = replace(baseline, subject=recipe.subject, sensitivity=recipe.sensitivity, patient_rule=recipe.patient_rule)
    return {outcome.target.name: summarise(outcome, protocol.seed) for outcome in cross_validate(alike, data, protocol)}
