"""Whom a model serves less well: figures by sex, age or any column, and what it misses by diagnosis."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from cardiomotif.io.cells import parse_number
from cardiomotif.screening.clinical import category
from cardiomotif_train.data.checks import same_value
from cardiomotif_train.evaluation.summaries import summarise_cases
from cardiomotif_train.evaluation.trials import Outcome

USUAL_COLUMNS = ("sex", "gender", "age", "age_group")
MOST_GROUPS = 30  # the largest; more make no table
FEWEST_OF_A_DIAGNOSIS = 10  # as in the one-shot CNN's paper; a rate among fewer is noise
_AGE_BANDS = {"under 18": 18, "18 to 39": 40, "40 to 59": 60, "60 to 74": 75, "75 and over": np.inf}
_DIAGNOSIS_SEPARATORS = {"statements": r"[\s,;|]+", "diagnosis": r"[;|]"}
_NOT_GIVEN = "not given"


def subgroups(outcome: Outcome, columns: Sequence[str], seed: int) -> dict[str, dict[str, Any]]:
    """By column and then by value, for the columns that tell any cases apart."""
    figures = {}
    for column in dict.fromkeys([*USUAL_COLUMNS, *columns]):
        groups = np.array([_group(column, row.cells.get(column, "")) for row in outcome.rows])
        largest = [name for name, _ in Counter(groups.tolist()).most_common(MOST_GROUPS)]
        if len(largest) > 1:
            order = [*_AGE_BANDS, *sorted(set(largest) - {_NOT_GIVEN}, key=_natural), _NOT_GIVEN]
            figures[column] = {
                name: summarise_cases(outcome, np.flatnonzero(groups == name), seed)
                for name in sorted(largest, key=order.index)
            }
    return figures


def false_negatives(outcome: Outcome) -> list[dict[str, Any]]:
    """Of the abnormal cases with each diagnosis, the share that was called normal, the highest first."""
    missed = np.mean([answers.chosen == 0 for answers in outcome.repeats], axis=0)
    by_diagnosis: dict[str, list[float]] = {}
    for case in np.flatnonzero(outcome.repeats[0].truth > 0).tolist():
        cells = outcome.rows[case].cells
        listed = (re.split(separator, cells.get(column, "")) for column, separator in _DIAGNOSIS_SEPARATORS.items())
        for name in {name.strip() for names in listed for name in names} - {""}:
            by_diagnosis.setdefault(name, []).append(missed[case])
    rates = [(name, len(cases), float(np.mean(cases))) for name, cases in sorted(by_diagnosis.items())]
    return [
        {"diagnosis": name, "cases": cases, "rate": round(rate, 4)}
        for name, cases, rate in sorted(rates, key=lambda entry: -entry[2])
        if cases >= FEWEST_OF_A_DIAGNOSIS
    ]


def _group(column: str, cell: str) -> str:
    if not cell:
        return _NOT_GIVEN
    if (number := parse_number(cell)) is None:
        return category(cell)
    return next(band for band, below in _AGE_BANDS.items() if number < below) if column == "age" else same_value(cell)


def _natural(name: str) -> tuple[float, str]:
    number = parse_number(name)
    return np.inf if number is None else number, name
