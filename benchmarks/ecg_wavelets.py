"""The experiments of Maharaj and Alonso 2014: simulated tall T waves, and infarction in real records.

python benchmarks/ecg_wavelets.py build/data [simulated] [infarction] [--simulations N]
"""

import argparse
import csv
import json
import subprocess
import sys
from collections import defaultdict
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from cardiomotif_train.ecg.blocks.wavelets import FILTERS, Wavelets
from cardiomotif_train.ecg.simulators.dipole import coloured_noise, simulate_dipole
from cardiomotif_train.steps.discriminants import LinearDiscriminant, QuadraticDiscriminant
from cardiomotif_train.steps.stepwise import Stepwise

DISCRIMINANTS = {"linear": LinearDiscriminant, "quadratic": QuadraticDiscriminant}
T_GAINS = (1.25, 1.5, 1.75, 2.0)  # the publication's λ
SAMPLES, PEOPLE = 4096, 100
RATE_HZ, NOISE_MV = 500.0, 0.02  # the publication gives neither
# Within one scale's features, the three variances come before the three correlations.
FEATURE_SETS = {"variances": slice(0, 3), "both": slice(0, 6), "correlations": slice(3, 6)}


def population(t_gain: float, generator: np.random.Generator) -> dict[str, np.ndarray]:
    """For each filter: two groups, to fit on and to test on, by people by scales by features."""
    times_s = np.arange(SAMPLES) / RATE_HZ
    dipoles = [
        simulate_dipole(np.arange(-1, 10) + generator.random(), times_s, generator, t_gain=t_gain)
        + NOISE_MV * coloured_noise((3, SAMPLES), generator)
        for _ in range(2 * PEOPLE)
    ]
    matchers = {name: Wavelets(name, RATE_HZ, SAMPLES / RATE_HZ).matcher_for("xyz") for name in FILTERS}
    return {
        name: np.reshape([matcher.statistics(dipole) for dipole in dipoles], (2, PEOPLE, -1, 6))
        for name, matcher in matchers.items()
    }


def simulated(simulations: int) -> None:
    generator, truth, accuracies = np.random.default_rng(0), np.repeat([0, 1], PEOPLE), defaultdict(list)
    for _ in range(simulations):
        healthy = population(1.0, generator)
        for t_gain in T_GAINS:
            ill = population(t_gain, generator)
            for name, kind, chosen in product(FILTERS, DISCRIMINANTS, FEATURE_SETS):
                both = np.concatenate([healthy[name], ill[name]], axis=1)
                fitted, tested = both[..., FEATURE_SETS[chosen]].reshape(2, len(truth), -1)
                model = make_pipeline(Stepwise(kind), StandardScaler(), DISCRIMINANTS[kind]()).fit(fitted, truth)
                accuracies[kind, chosen, t_gain].append([1 - model[0].error_, model.score(tested, truth)])
    print("Accuracy over the six filters: by the leave-one-out that selected the features / on new signals")
    print(f"{'λ':24}" + "".join(f"{t_gain:<16}" for t_gain in T_GAINS))
    for kind, chosen in product(DISCRIMINANTS, FEATURE_SETS):
        cells = ["{:.3f} / {:.3f}   ".format(*np.mean(accuracies[kind, chosen, gain], axis=0)) for gain in T_GAINS]
        print(f"{f'{kind}, {chosen}':24}" + "".join(cells))


def infarction(folder: Path) -> None:
    with (folder / "manifest.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["mi"] == "yes" or row["abnormal"] == "no"]
    paths, truth = [(folder / row["path"]).resolve() for row in rows], [row["mi"] for row in rows]
    features = Wavelets().fit_transform(paths)
    for kind in DISCRIMINANTS:
        selection = Stepwise(kind).fit(features, truth)
        print(f"{kind}: {len(selection.chosen_)} features, selected at an accuracy of {1 - selection.error_:.3f}")

    with TemporaryDirectory() as scratch:
        manifest = Path(scratch, "infarction.csv")
        with manifest.open("w", newline="") as file:
            patients = [row["patient"] for row in rows]
            csv.writer(file).writerows([("path", "patient", "mi"), *zip(paths, patients, truth, strict=True)])
        command = [
            "evaluate",
            manifest,
            "--recipe",
            "wavelet-discriminant",
            "--target",
            "mi",
            "--no-baseline",
            "--json",
        ]
        output = subprocess.run([sys.executable, "-m", "cardiomotif", *command], check=True, stdout=subprocess.PIPE)
    result = json.loads(output.stdout)["results"][0]
    print(f"The recipe, selection nested in five folds: accuracy {result['accuracy']:.3f}, AUC {result['auc']:.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=["simulated", "infarction"])
    parser.add_argument("--simulations", type=int, default=3, help="the publication has 100")
    arguments = parser.parse_args()
    if "simulated" in arguments.parts:
        simulated(arguments.simulations)
    if "infarction" in arguments.parts:
        infarction(arguments.data / "ptbxl")
