"""Which motifs drove an answer."""

from dataclasses import dataclass

import numpy as np

from cardiomotif.core.matcher import Match
from cardiomotif.screening.features import Motif
from cardiomotif.screening.screener import Screening

MOST_SHOWN = 5  # more boxes than this hide the recording
_LEAST_PROBABILITY = 1e-7  # float32 cannot tell a probability nearer to 1 from 1


@dataclass(frozen=True)
class Evidence:
    motif: Motif
    supports: str  # as in "murmur: present"
    weight: float  # how far the log odds of that answer fall if the motif matches as in a typical recording
    matches: list[Match]


def find_evidence(screening: Screening) -> list[Evidence]:
    """The matched motifs that most support the abnormal findings or, if there are none, the normal ones."""
    screener, prepared, features = screening.screener, screening.prepared, screening.features
    if screener is None or prepared is None or features is None:
        return []
    motifs = list(screener.features.motifs())
    trials = np.tile(features, (len(motifs) + 1, 1))
    for trial, motif in zip(trials[1:], motifs, strict=True):
        trial[motif.columns] = screener.features.typical[motif.columns]

    answers = [d.labels.index(screening.result.findings[d.name].label) for d in screener.decisions]
    candidates: list[tuple[float, Motif, str]] = []
    for decision, answer, probabilities in zip(screener.decisions, answers, screener.classify(trials), strict=True):
        if answer or not any(answers):
            given = np.clip(probabilities[:, answer].astype(float), _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
            log_odds = np.log(given / (1 - given))
            supports = f"{decision.name}: {decision.labels[answer]}"
            for motif, weight in zip(motifs, log_odds[0] - log_odds[1:], strict=True):
                # A motif can also weigh by its absence, and that cannot be shown on the recording.
                if weight > 0 and motif.label == supports:
                    candidates.append((float(weight), motif, supports))

    evidence: list[Evidence] = []
    for weight, motif, supports in sorted(candidates, key=lambda candidate: -candidate[0]):
        if len(evidence) < MOST_SHOWN and (matches := motif.matcher.locate(prepared, motif.index)):
            evidence.append(Evidence(motif, supports, weight, matches))
    return evidence
