"""What the publication reads from its networks: which leads matter, and which labels are in doubt."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.ecg.blocks.one_shot.networks import OneShotMatcher
from cardiomotif_train.core.metrics import Answers, measure
from cardiomotif_train.data.manifests import Row
from cardiomotif_train.evaluation.trials import Outcome, Trial

_FENCE_IQRS = 1.5  # Tukey's fence; the publication says only that it used interquartile ranges


def analyse_networks(outcome: Outcome) -> dict[str, Any]:
    """Fields for the summary of a model that has these networks, from recordings that it did not see."""
    outputs = [_outputs(trial) for trial in outcome.trials]
    if not outputs or not outputs[0]:
        return {}
    rows = [row for trial in outcome.trials for row in trial.rows]
    truth = np.concatenate([trial.truth for trial in outcome.trials])
    chosen = np.array([trial.decision.choose(row) for trial in outcome.trials for row in trial.probabilities])
    leads: list[dict[str, Any]] = []
    doubts: dict[int, list[str]] = {}
    for alignment, lead in outputs[0]:
        logits = np.vstack([of_trial[alignment, lead][0] for of_trial in outputs])
        shares = [of_trial[alignment, lead][1] for of_trial in outputs]
        importance = None if np.isnan(shares).any() else round(float(np.mean(shares)), 4)
        leads.append({"lead": lead, "alignment": alignment, "importance": importance, **_figures(logits, truth)})
        for at in outliers(logits, truth):
            if chosen[at] != truth[at]:  # one lead alone may well look normal in an abnormal heart
                doubts.setdefault(at, []).append(lead)
    labels = outcome.target.labels
    return {
        "leads": sorted(leads, key=lambda entry: -(entry["importance"] or 0)),
        "outliers": [
            _doubt(rows[at], labels[truth[at]], labels[chosen[at]], list(dict.fromkeys(sure)))
            for at, sure in sorted(doubts.items(), key=lambda item: (-len(item[1]), item[0]))
        ],
    }


def outliers(logits: Array, truth: Array) -> Iterator[int]:
    """The rows on which a network is wrong by far more than it usually is when it is wrong about that class."""
    wrong_by = logits.max(axis=1) - logits[np.arange(len(truth)), truth]
    for code in range(logits.shape[1]):
        if len(wrong := np.flatnonzero((truth == code) & (wrong_by > 0))):
            lower, upper = np.percentile(wrong_by[wrong], [25, 75])
            yield from wrong[wrong_by[wrong] > upper + _FENCE_IQRS * (upper - lower)].tolist()


def _outputs(trial: Trial) -> dict[tuple[str, str], tuple[Array, float]]:
    """By alignment and lead: the network's outputs for the trial's target, and their share in the classifier."""
    outputs, start = {}, 0
    for matcher in trial.features.matchers:
        if isinstance(matcher, OneShotMatcher):
            own = np.flatnonzero([finding == trial.decision.name for finding, _ in matcher.outputs])
            for at, key in enumerate(matcher.network_keys if len(own) else []):
                columns = start + at * len(matcher.outputs) + np.arange(len(matcher.outputs))
                share = np.nan if trial.importances is None else trial.importances[columns].sum()
                outputs[key] = trial.measured[:, columns[own]], share
        start += len(matcher.feature_names())
    return outputs


def _figures(logits: Array, truth: Array) -> dict[str, float | None]:
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    answers = Answers(truth, logits.argmax(axis=1), odds / odds.sum(axis=1, keepdims=True), np.arange(len(truth)))
    accuracy, *_, auc = measure(answers.subset(truth >= 0))[0].tolist()
    return {"accuracy": round(accuracy, 4), "auc": round(auc, 4) if np.isfinite(auc) else None}


def _doubt(row: Row, label: str, answer: str, leads: list[str]) -> dict[str, Any]:
    return {"path": str(row.path), "label": label, "answer": answer, "leads": leads}
