"""What `cardiomotif evaluate` does not measure: beat finding, the gate, and the shipped models on other devices.

python benchmarks/ecg_accuracy.py build/data [beats] [gate] [transfer]
"""

import argparse
import csv
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import neurokit2
import numpy as np
import wfdb
from sklearn.metrics import roc_auc_score
from wfdb.processing import compare_annotations

import cardiomotif
from cardiomotif import Ecg, InconclusiveError
from cardiomotif.ecg.leads import STANDARD_LEADS
from cardiomotif.ecg.readers.signals import read_ecg
from cardiomotif.ecg.subject import EcgSubject

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
TOLERANCE_S = 0.15


def labelled(folder: Path) -> Iterator[tuple[Ecg, dict[str, str]]]:
    with (folder / "manifest.csv").open() as file:
        for row in csv.DictReader(file):
            yield read_ecg(folder / row["path"]), row


def neurokit_beats(lead: np.ndarray, rate_hz: float) -> np.ndarray:
    return neurokit2.ecg_peaks(neurokit2.ecg_clean(lead, rate_hz), rate_hz)[1]["ECG_R_Peaks"]


def beats(data: Path) -> None:
    for name, finder in (("find_beats", cardiomotif.find_beats), ("NeuroKit2", neurokit_beats)):
        counts = {}
        for ecg, row in labelled(data / "mitdb"):
            notes = wfdb.rdann(str((data / "mitdb" / row["path"]).with_suffix("")), "atr")
            true, found = notes.sample[np.isin(notes.symbol, BEAT_SYMBOLS)], finder(ecg.samples_mv[0], ecg.rate_hz)
            paired = compare_annotations(true, found, round(TOLERANCE_S * ecg.rate_hz)).tp
            counts[row["path"]] = np.array([2 * paired, len(true) + len(found)])
        each = ", ".join(f"{record} {np.divide(*pair):.4f}" for record, pair in counts.items())
        print(f"{name}: F1 {np.divide(*sum(counts.values())):.4f} ({each})")


def stopped(ecg: Ecg) -> bool:
    subject = EcgSubject()
    try:
        subject.check(subject.prepare(ecg))
    except InconclusiveError:
        return True
    return False


def with_arms_swapped(ecg: Ecg) -> Ecg:
    names = {"II": "III", "III": "II", "aVR": "aVL", "aVL": "aVR"}
    signs = np.where(np.array(ecg.leads) == "I", -1, 1)[:, None]
    return Ecg(signs * ecg.samples_mv, ecg.rate_hz, tuple(names.get(lead, lead) for lead in ecg.leads))


def as_on_a_page(ecg: Ecg, strip: bool = True) -> Ecg:
    """Four columns of 2.5 s, and lead II throughout if there is a rhythm strip."""
    ecg = ecg.select(STANDARD_LEADS)
    column = np.arange(ecg.samples_mv.shape[1]) // (2.5 * ecg.rate_hz)
    printed = column == np.arange(12)[:, None] // 3
    printed[1] |= strip
    return replace(ecg, samples_mv=np.where(printed, ecg.samples_mv, np.nan))


def gate(data: Path) -> None:
    stops, totals = Counter(), Counter()
    for name in ("cinc2017", "ptbxl", "chapman"):
        for ecg, row in labelled(data / name):
            cases = {"noisy" if row.get("rhythm") == "noisy" else "readable": ecg}
            if name == "chapman":
                cases |= {"arms swapped": with_arms_swapped(ecg), "as on a page": as_on_a_page(ecg)}
            for case, recording in cases.items():
                totals[name, case] += 1
                stops[name, case] += stopped(recording)
    for key, total in totals.items():
        print(f"{', '.join(key)}: {stops[key]} of {total} inconclusive, {100 * stops[key] / total:.1f} %")


def transfer(data: Path) -> None:
    """Neither shipped model has seen `chapman`."""
    records = list(labelled(data / "chapman"))
    trials: list[tuple[str, str, Callable[[Ecg], Ecg]]] = [
        ("ecg", "12 leads", lambda ecg: ecg),
        ("ecg", "as on a page", as_on_a_page),
        ("ecg", "as on a page without a rhythm strip", partial(as_on_a_page, strip=False)),
        ("ecg-single-lead", "lead I", lambda ecg: ecg.select(["I"])),
        ("ecg-single-lead", "lead II", lambda ecg: ecg.select(["II"])),
    ]
    for name, case, change in trials:
        model = cardiomotif.load(name)
        judged = [(found, row) for ecg, row in records if (found := model.screen(change(ecg)).findings.get("af"))]
        truth = np.array([row["af"] == "yes" for _, row in judged])
        flagged = np.array([finding.label == "yes" for finding, _ in judged])
        risks = np.array([finding.probabilities["yes"] for finding, _ in judged])
        plain = np.array([row["flutter"] == "no" for _, row in judged])
        print(
            f"{name}, {case}: {len(judged)} of {len(records)} judged; af AUC {roc_auc_score(truth, risks):.4f} "
            f"({roc_auc_score(truth[plain], risks[plain]):.4f} without flutter), "
            f"sensitivity {flagged[truth].mean():.2f}, specificity {1 - flagged[~truth].mean():.2f}"
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (beats, gate, transfer)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # the peer's
    for chosen in arguments.parts:
        parts[chosen](arguments.data)
