"""The standalone graph beside the runtime, on real recordings: how far its answers differ, and what a run costs.

python benchmarks/device_standalone.py build/data [--rate 48000] [--every 10]
"""

import argparse
import time
from pathlib import Path

import numpy as np
import soundfile
import soxr

from cardiomotif.core.backends import BACKENDS, open_graph
from cardiomotif.screening.shipped import shipped_screener
from cardiomotif.sound.processing.frames import RATE_HZ
from cardiomotif.sound.recording import Sound
from cardiomotif.sound.subject import LONGEST_WHOLE_S
from cardiomotif_export.standalone.exporting import TOLERANCE, standalone_files

SETS = ("circor", "pascal-a", "pascal-b")


def compare(paths: list[Path], rate_hz: int) -> None:
    screener = shipped_screener("heart-sound", "onnx")
    files = standalone_files(screener.bundle, rate_hz)
    graphs = {backend: open_graph(files[f"heart-sound.{backend}"], backend, threads=1) for backend in BACKENDS}
    differences = {backend: {} for backend in BACKENDS}
    other_verdicts = {backend: [] for backend in BACKENDS}
    spent = {name: [] for name in ("runtime", *BACKENDS)}

    def timed(name, run, *arguments):
        start = time.process_time()
        answer = run(*arguments)
        spent[name].append(time.process_time() - start)
        return answer

    for path in paths:
        samples, recorded_hz = soundfile.read(path, dtype="float32")
        samples = soxr.resample(samples, recorded_hz, rate_hz)[: LONGEST_WHOLE_S * rate_hz]
        finding = timed("runtime", screener.screen, Sound(samples, rate_hz), {}).result.findings.get("murmur")
        batch = np.pad(samples, (0, LONGEST_WHOLE_S * rate_hz - len(samples)))[np.newaxis]
        for backend, graph in graphs.items():
            probabilities, _, labels, _ = timed(backend, graph, batch)
            if labels.item() != (screener.decisions[0].labels.index(finding.label) if finding else -1):
                other_verdicts[backend].append(path.name)
            elif finding:
                differences[backend][path.name] = abs(probabilities[0, 1] - finding.probabilities["present"])

    print(f"{len(paths)} recordings at {rate_hz} Hz; the runtime takes {1000 * np.median(spent['runtime']):.1f} ms")
    for backend, found in differences.items():
        beyond = [name for name, difference in found.items() if difference > TOLERANCE]
        size_kb = len(files[f"heart-sound.{backend}"]) / 1e3
        print(
            f"{backend}: {size_kb:.0f} kB, {1000 * np.median(spent[backend]):.0f} ms;"
            f" {len(found)} judged, differing by at most {max(found.values()):.1e}; beyond {TOLERANCE:g}: {beyond};"
            f" another label or refusal: {other_verdicts[backend]}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--rate", type=int, default=RATE_HZ)
    parser.add_argument("--every", type=int, default=1, help="take only every so many recordings")
    given = parser.parse_args()
    compare([path for name in SETS for path in sorted((given.data / name).rglob("*.flac"))][:: given.every], given.rate)
