"""An evaluation as HTML."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
from sklearn.metrics import roc_curve

from cardiomotif.core.arrays import Array
from cardiomotif.core.svg import PALETTE
from cardiomotif.report.page import figure, gallery, table
from cardiomotif.screening.features import Motif
from cardiomotif_train.core.scores import class_aucs
from cardiomotif_train.data.targets import Target
from cardiomotif_train.evaluation.charts import critical_difference_diagram, unit_chart
from cardiomotif_train.evaluation.ranking import ranking_rows, verdict
from cardiomotif_train.evaluation.runs import Evaluated
from cardiomotif_train.evaluation.summaries import HEADER, detail_tables, figures_row, summary_rows
from cardiomotif_train.evaluation.trials import Outcome, Trial

_CALIBRATION_BINS = 8
_MOST_CURVE_POINTS = 400  # twice the chart's width
_MOST_MOTIFS, _MOST_FEATURES = 6, 8

Curves = dict[str, tuple[Array, Array]]


def report_sections(results: Sequence[Evaluated], comparisons: Sequence[dict[str, Any]]) -> Iterator[str]:
    for comparison in comparisons:
        yield _comparison(
            comparison, [result for result in results if result.summary["target"] == comparison["target"]]
        )
    for result in results:
        title = f"{escape(result.outcome.name)}: {escape(result.outcome.target.name)}"
        yield f"<section><h2>{title}</h2>{''.join(_details(result.outcome, result.summary))}</section>"


def _comparison(comparison: dict[str, Any], results: Sequence[Evaluated]) -> str:
    header, *ranking = ranking_rows(comparison)
    by_name = {result.outcome.name: result for result in results}
    ranked = [by_name[row[0]] for row in ranking]
    parts = [_figures_table([figures_row(result.outcome.name, result.summary) for result in ranked])]
    parts += [f"<p>{escape(sentence)}</p>" for sentence in verdict(comparison)]
    if comparison["nemenyi"]:
        diagram = critical_difference_diagram(comparison["mean_ranks"], comparison["nemenyi"]["critical_difference"])
        parts.append(f'<div class="wide">{diagram}</div>')
        parts.append('<p class="detail">Mean ranks, the best on the left. A bar joins those not shown to differ.</p>')
    parts.append(table(["", *header[1:]], ranking))
    best = {result.outcome.name: _pooled(result.outcome) for result in ranked[: len(PALETTE)]}
    abnormal = {name: (truth > 0, 1 - probabilities[:, 0]) for name, (truth, probabilities) in best.items()}
    parts.append(_curves(abnormal, "abnormal against normal" + f", the best {len(best)}" * (len(best) < len(ranked))))
    return f"<section><h2>Comparison: {escape(comparison['target'])}</h2>{''.join(parts)}</section>"


def _details(outcome: Outcome, summary: Mapping[str, Any]) -> Iterator[str]:
    labels, (truth, probabilities) = outcome.target.labels, _pooled(outcome)
    codes = [1] if len(labels) == 2 else range(len(labels))
    yield _figures_table(summary_rows(summary))
    yield _curves(
        {labels[code]: (truth == code, probabilities[:, code]) for code in codes}, "against the other classes"
    )
    confusion = [
        [name, *(f"{count:g}" for count in row)] for name, row in zip(labels, summary["confusion"], strict=True)
    ]
    yield "<h3>Confusion matrix</h3>" + table(["true ↓, answered →", *labels], confusion)
    for column, groups in summary["subgroups"].items():
        yield f"<h3>By {escape(column)}</h3>" + _figures_table([figures_row(*group) for group in groups.items()])
    yield from _what_mattered(outcome)
    for title, (header, *rows) in detail_tables(summary).items():
        yield f"<h3>{title}</h3>{table(header, rows)}"


def _figures_table(rows: Iterable[Sequence[str]]) -> str:
    """Each interval stands under its figure."""
    return re.sub(r" \(([\d.]+)-([\d.]+)\)</td>", r'<br><span class="detail">(\1–\2)</span></td>', table(HEADER, rows))


def _pooled(outcome: Outcome) -> tuple[Array, Array]:
    truth, probabilities = zip(*((answers.truth, answers.probabilities) for answers in outcome.repeats), strict=True)
    return np.concatenate(truth), np.concatenate(probabilities)


def _curves(scored: Curves, which: str) -> str:
    """Of each name's members and scores."""
    rocs, calibrations = {}, {}
    for name, (is_member, probability) in scored.items():
        if 0 < is_member.mean() < 1:
            false_share, true_share, _ = roc_curve(is_member, probability)
            kept = np.unique(np.linspace(0, len(true_share) - 1, _MOST_CURVE_POINTS).round().astype(int))
            rocs[name], calibrations[name] = (false_share[kept], true_share[kept]), _reliability(is_member, probability)
    charts = [
        figure(unit_chart(rocs, "1 − specificity", "recall"), f"ROC, {which}"),
        figure(unit_chart(calibrations, "probability given", "share that had it"), "Calibration"),
    ]
    return gallery(charts, "large")


def _reliability(member: Array, probability: Array) -> tuple[Array, Array]:
    bins = np.array_split(np.argsort(probability), min(_CALIBRATION_BINS, len(member)))
    return np.array([probability[cases].mean() for cases in bins]), np.array([member[cases].mean() for cases in bins])


def _what_mattered(outcome: Outcome) -> Iterator[str]:
    """Each fold has a dictionary of its own, so the first one's stands for all."""
    trial = outcome.trials[0]
    target = Target(trial.decision.name, tuple(trial.decision.labels), trial.truth)
    aucs, names = class_aucs(trial.measured, [target]), trial.features.names()
    motifs = sorted(trial.features.motifs(), key=lambda motif: -_weight(motif, trial))
    if shown := [motif for motif in motifs if _weight(motif, trial) > 0][:_MOST_MOTIFS]:
        basis = "their AUC in training" if trial.importances is None else "their weight in the classifier"
        whose = "the first fold's dictionary" if len(outcome.trials) > 1 else "the dictionary"
        yield f'<h3>The motifs that mattered</h3><p class="detail">Of {len(motifs)} in {whose}, by {basis}.</p>'
        yield gallery(figure(motif.matcher.draw(motif.index), _caption(motif, trial, aucs)) for motif in shown)
    if trial.importances is not None:
        others = np.setdiff1d(np.flatnonzero(trial.importances), [at for motif in motifs for at in motif.columns])
        best = others[np.argsort(-trial.importances[others], kind="stable")[:_MOST_FEATURES]]
        if len(best):
            rows = [[names[at], f"{trial.importances[at]:.1%}"] for at in best]
            yield f"<h3>The {'other ' * bool(motifs)}features that mattered</h3>{table(['', 'weight'], rows)}"


def _weight(motif: Motif, trial: Trial) -> float:
    if trial.importances is not None:
        return float(trial.importances[motif.columns].sum())
    # A model with several findings has motifs for each.
    return motif.score + motif.label.startswith(f"{trial.decision.name}: ")


def _caption(motif: Motif, trial: Trial, aucs: Mapping[str, Array]) -> str:
    weight = "" if trial.importances is None else f" Weight {_weight(motif, trial):.1%}."
    unseen = f", {aucs[motif.label][motif.columns].max():.2f} in the test" if motif.label in aucs else ""
    return f"{motif.label}.{weight} AUC {motif.score:.2f} in training{unseen}."
