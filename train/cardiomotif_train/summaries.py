"""An outcome's figures with their confidence intervals, as JSON and as rows of text."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cardiomotif.arrays import Array
from cardiomotif_train.evaluation import Outcome
from cardiomotif_train.metrics import CLASS_MEASURES, MEASURES, Answers, measure

RESAMPLES = 1000
_BOUNDS_PERCENT = (2.5, 97.5)
HEADER = ("", "cases", *MEASURES)


def summarise(outcome: Outcome, seed: int) -> dict[str, Any]:
    """Figures are pooled over the folds and averaged over the repeats; intervals come from resampling patients."""
    first = outcome.repeats[0]
    overall, by_class = _mean_measures(outcome.repeats, np.arange(len(first.truth)))
    overall_bounds, class_bounds = _bootstrap(outcome.repeats, seed)
    classes = {
        label: {
            "cases": int(np.sum(first.truth == code)),
            **_named(CLASS_MEASURES, by_class[code]),
            "intervals": _named(CLASS_MEASURES, class_bounds[:, code].T),
        }
        for code, label in enumerate(outcome.target.labels)
    }
    passed = np.flatnonzero(outcome.conclusive)
    return {
        "recipe": outcome.name,
        "target": outcome.target.name,
        "cases": len(first.truth),
        "patients": len(np.unique(first.patients)),
        **_named(MEASURES, overall),
        "intervals": _named(MEASURES, overall_bounds.T),
        "classes": classes,
        "confusion": np.mean([answers.confusion() for answers in outcome.repeats], axis=0).tolist(),
        "conclusive": {"cases": len(passed), **_named(MEASURES, _mean_measures(outcome.repeats, passed)[0])},
    }


def summary_rows(summary: Mapping[str, Any]) -> Iterator[list[str]]:
    """Rows to stand under HEADER."""
    yield _row(summary["recipe"], summary)
    for label, figures in summary["classes"].items():
        yield _row(f"  {label}", figures)
    yield _row("  passed by the gate", summary["conclusive"])
    if summary.get("baseline"):
        yield _row("no motifs", summary["baseline"])


def _row(title: str, figures: Mapping[str, Any]) -> list[str]:
    cells = [title, str(figures["cases"])]
    for name in MEASURES:
        value, (low, high) = figures.get(name), figures.get("intervals", {}).get(name, (None, None))
        cells.append("" if value is None else f"{value:.3f}" + ("" if low is None else f" ({low:.2f}-{high:.2f})"))
    return cells


def _mean_measures(repeats: Sequence[Answers], cases: Array) -> tuple[Array, Array]:
    overall, by_class = zip(*(measure(answers.subset(cases)) for answers in repeats), strict=True)
    return np.mean(overall, axis=0), np.mean(by_class, axis=0)


def _bootstrap(repeats: Sequence[Answers], seed: int) -> tuple[Array, Array]:
    random = np.random.default_rng(seed)
    patient_of_case = np.unique(repeats[0].patients, return_inverse=True)[1]
    patients = patient_of_case.max() + 1
    draws = []
    for _ in range(RESAMPLES):
        times_drawn = np.bincount(random.integers(patients, size=patients), minlength=patients)
        draws.append(_mean_measures(repeats, np.repeat(np.arange(len(patient_of_case)), times_drawn[patient_of_case])))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN")  # a measure that is undefined has no interval
        overall, by_class = (np.nanpercentile(part, _BOUNDS_PERCENT, axis=0) for part in zip(*draws, strict=True))
    return overall, by_class


def _named(names: Sequence[str], values: Array) -> dict[str, Any]:
    """JSON has no NaN, so what is undefined is null."""
    return dict(zip(names, np.where(np.isfinite(values), values.round(4), np.array(None)).tolist(), strict=True))
