"""The speed of the matrix profile beside stumpy, of screening beside NeuroKit2, and of ever longer recordings.

python benchmarks/ecg_speed.py build/data [screening] [lengths] [profiles] [--threads N]
"""

import argparse
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import neurokit2
import numba
import numpy as np
import stumpy
from threadpoolctl import threadpool_limits

import cardiomotif
from cardiomotif.ecg.readers.signals import read_ecg
from cardiomotif_train.ecg.blocks.matrix_profile import matrix_profile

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


def lengths(data: Path) -> None:
    """Ten times the length should cost about ten times as much."""
    model, ecg = cardiomotif.load("ecg"), read_ecg(data / "chapman" / "JS00004.hea")
    with TemporaryDirectory() as folder:
        for minutes in (1, 10):
            samples_uv = np.rint(1000 * np.tile(ecg.samples_mv, 6 * minutes)).T
            samples_uv.astype("<i2").tofile(Path(folder, "r.dat"))
            signals = [f"r.dat 16 1000 16 0 0 0 0 {lead}" for lead in ecg.leads]
            Path(folder, "r.hea").write_text("\n".join([f"r 12 {ecg.rate_hz}", *signals]))
            headings = ",".join(f"{lead} (uV)" for lead in ecg.leads)
            np.savetxt(Path(folder, "r.csv"), samples_uv, "%d", ",", header=headings, comments="")
            for name in ("r.hea", "r.csv"):
                screen = partial(model.screen, Path(folder, name), {"rate_hz": ecg.rate_hz})
                spent_s = least_seconds(screen, 2)
                tracemalloc.start()
                assert screen().status == "ok"
                peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
                tracemalloc.stop()
                print(f"{minutes} min of 12 leads at 500 Hz, {name}: {1000 * spent_s:.0f} ms, {peak_mb:.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=["screening", "lengths", "profiles"])
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # the peers'
    parts = {"screening": screening, "lengths": lengths, "profiles": partial(profiles, threads=arguments.threads)}
    with threadpool_limits(1, "blas"):
        for chosen in arguments.parts:
            parts[chosen](arguments.data)
