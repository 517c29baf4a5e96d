"""The speed of the matrix profile beside stumpy, and of screening beside NeuroKit2.

python benchmarks/ecg_speed.py build/data [--threads N]
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import neurokit2
import numba
import numpy as np
import stumpy
from threadpoolctl import threadpool_limits

import cardiomotif
from cardiomotif.ecg.reading import read_ecg
from cardiomotif_train.ecg.matrix_profile import matrix_profile

WINDOW = 200


def least_seconds(work: Callable[[], object], repeats: int, clock: Callable[[], float] = time.process_time) -> float:
    spent = []
    for _ in range(repeats):
        start = clock()
        work()
        spent.append(clock() - start)
    return min(spent)


def report(name: str, ours_s: float, peer: str, theirs_s: float) -> None:
    print(f"{name}: {1000 * ours_s:.1f} ms; {peer} {1000 * theirs_s:.0f} ms; {theirs_s / ours_s:.1f} times as fast")


def profiles(data: Path, threads: int) -> None:
    lead = read_ecg(data / "mitdb" / "100.hea").samples_mv[0].astype(float)
    numba.set_num_threads(threads)
    difference = np.abs(matrix_profile(lead[:5000], WINDOW)[0] - stumpy.stump(lead[:5000], WINDOW).P_).max()
    print(f"Matrix profile, {threads} threads: within {difference:.0e} of stumpy")
    clock = time.process_time if threads == 1 else time.perf_counter
    for length, repeats in ((5000, 5), (50_000, 1)):
        ours = least_seconds(partial(matrix_profile, lead[:length], WINDOW, threads=threads), repeats, clock)
        theirs = least_seconds(partial(stumpy.stump, lead[:length], WINDOW), repeats, clock)
        report(f"  {length} samples", ours, "stumpy", theirs)


def screening(data: Path) -> None:
    """From the file to the result, against NeuroKit2 on lead II already in memory."""
    model = cardiomotif.load("ecg")
    for name in ("ptbxl", "chapman"):
        ours, theirs = [], []
        for path in sorted((data / name).glob("*.hea"))[:10]:
            assert model.screen(path).status == "ok"
            lead = read_ecg(path).select(["II"])
            ours.append(least_seconds(partial(model.screen, path), 5))
            theirs.append(least_seconds(partial(neurokit2.ecg_process, lead.samples_mv[0], round(lead.rate_hz)), 2))
        report(f"Screening {name}, {lead.rate_hz:g} Hz", np.mean(ours), "NeuroKit2", np.mean(theirs))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # the peers'
    with threadpool_limits(1):
        screening(arguments.data)
    profiles(arguments.data, arguments.threads)
