"""An evaluation as HTML."""

from collections.abc import Mapping
from html import escape
from itertools import cycle
from typing import Any

import numpy as np
from sklearn.metrics import roc_curve

from cardiomotif.arrays import Array
from cardiomotif.report.drawing import PALETTE, curve, label, svg
from cardiomotif.report.page import figure, gallery, table
from cardiomotif_train.evaluation import Outcome
from cardiomotif_train.summaries import HEADER, summary_rows

_CALIBRATION_BINS = 8
_SIDE, _LEFT, _TOP = 200, 42, 10  # of a chart's frame


def outcome_section(outcome: Outcome, summary: Mapping[str, Any]) -> str:
    labels = outcome.target.labels
    truth = np.concatenate([answers.truth for answers in outcome.repeats])
    probabilities = np.concatenate([answers.probabilities for answers in outcome.repeats])
    rocs, calibrations = {}, {}
    for code in [1] if len(labels) == 2 else range(len(labels)):
        if 0 < np.mean(truth == code) < 1:
            rocs[labels[code]] = roc_curve(truth == code, probabilities[:, code])[:2]
            calibrations[labels[code]] = _reliability(truth == code, probabilities[:, code])
    charts = [
        figure(_chart(rocs, "1 − specificity", "recall"), "ROC, each class against the rest"),
        figure(_chart(calibrations, "probability given", "share that had it"), "Calibration"),
    ]
    confusion = [
        [name, *(f"{count:g}" for count in row)] for name, row in zip(labels, summary["confusion"], strict=True)
    ]
    return (
        f"<section><h2>{escape(outcome.name)}: {escape(outcome.target.name)}</h2>"
        f"{table(HEADER, summary_rows(summary))}{gallery(charts, 'large')}"
        f"{table(['true ↓, answered →', *labels], confusion)}</section>"
    )


def _reliability(member: Array, probability: Array) -> tuple[Array, Array]:
    bins = np.array_split(np.argsort(probability), min(_CALIBRATION_BINS, len(member)))
    return np.array([probability[cases].mean() for cases in bins]), np.array([member[cases].mean() for cases in bins])


def _chart(lines: Mapping[str, tuple[Array, Array]], across: str, up: str) -> str:
    def line(x: Array, y: Array, colour: str, width: float) -> str:
        return curve(_LEFT + _SIDE * x, _TOP + _SIDE * (1 - y), colour, width)

    parts = [line(np.array([0, 0, 1, 1, 0, 1]), np.array([0, 1, 1, 0, 0, 1]), "#c9d1d9", 1)]
    for tick in (0, 0.5, 1):
        parts.append(label(_LEFT + _SIDE * tick, _TOP + _SIDE + 13, f"{tick:g}", "middle"))
        parts.append(label(_LEFT - 4, _TOP + _SIDE * (1 - tick) + 4, f"{tick:g}", "end"))
    parts.append(label(_LEFT + _SIDE / 2, _TOP + _SIDE + 28, across, "middle"))
    parts.append(f'<g transform="rotate(-90)">{label(-_TOP - _SIDE / 2, 13, up, "middle")}</g>')
    for row, ((name, (x, y)), colour) in enumerate(zip(lines.items(), cycle(PALETTE))):
        parts.append(line(x, y, colour, 2))
        parts.append(label(_LEFT + _SIDE - 4, _TOP + _SIDE - 6 - 13 * row, name, "end", colour=colour))
    return svg(_LEFT + _SIDE + 10, _TOP + _SIDE + 34, "".join(parts), f"{up} against {across}")
