"""Training the default recipes on ten times the data, and on two cores.

python benchmarks/scale.py build/data [--recipe NAME]...
"""

import argparse
import csv
import shutil
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from cardiomotif.ecg.readers.wfdb_header import parse_header
from scale_meter import Cost, cost_of

TIMES = 10
FINDINGS = ["--target", "abnormal,af,mi,sttc,cd,hyp"]
MURMUR = ["--target", "murmur", "--learn-from", "murmur=murmur_at_site", "--where", "murmur!=unknown"]
# Each recipe's set, how many of its rows, and its question. Printing and digitising all of ptbxl ten times takes hours.
CASES = {
    "heart-sound": ("circor", None, MURMUR),
    "ecg": ("ptbxl", None, FINDINGS),
    "ecg-single-lead": ("cinc2017", None, ["--target", "af"]),
    "ecg-photo": ("ptbxl", 30, ["--target", "abnormal"]),
}


def write_set(source: Path, folder: Path, rows: int | None, times: int) -> Path:
    """Copies with noise of their own and patients of their own, so that no work can be shared between them."""
    with (source / "manifest.csv").open() as file:
        listed = list(csv.DictReader(file))[:rows]
    generator, written = np.random.default_rng(0), []
    for copy in range(times):
        (folder / str(copy)).mkdir(parents=True)
        for row in listed:
            path = source / row["path"]
            (copy_signal if path.suffix == ".hea" else copy_sound)(path, folder / str(copy), generator)
            written.append(row | {"path": f"{copy}/{path.name}", "patient": f"{copy}-{row.get('patient', path.stem)}"})
    with (folder / "manifest.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(written[0]))
        writer.writeheader()
        writer.writerows(written)
    return folder


def copy_sound(path: Path, folder: Path, generator: np.random.Generator) -> None:
    samples, rate_hz = soundfile.read(path)
    soundfile.write(folder / path.name, (samples + generator.normal(0, 1e-4, len(samples))).clip(-1, 1), rate_hz)


def copy_signal(header: Path, folder: Path, generator: np.random.Generator) -> None:
    """Of 16-bit samples in one file. The noise sums to 0 in each lead, which keeps the header's checksums true."""
    signals = parse_header(header.read_text()).signals
    content = bytearray((header.parent / signals[0].file_name).read_bytes())
    start = 24 if signals[0].file_name.endswith(".mat") else 0
    samples = np.frombuffer(content, "<i2", offset=start).reshape(-1, len(signals))[1:]
    noise = generator.integers(0, 3, samples.shape, np.int16)
    samples += noise - np.roll(noise, 1, axis=0)
    (folder / signals[0].file_name).write_bytes(content)
    shutil.copy(header, folder)


def train(recipe: str, data: Path, jobs: int) -> tuple[Cost, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "model.cmb"
        question = ["--recipe", recipe, *CASES[recipe][2]]
        cost = cost_of("train", data, *question, "--cache", "off", "--jobs", jobs, "-o", model, cores=jobs)
        return cost, model.read_bytes()


def measure(recipe: str, data: Path, times: int) -> Cost:
    """Prints the costs on one core and on two, and gives the first."""
    name, rows, _ = CASES[recipe]
    with tempfile.TemporaryDirectory() as folder:
        source = write_set(data / name, Path(folder), rows, times)
        (one, model), (two, other) = (train(recipe, source, jobs) for jobs in (1, 2))
    gain = f"{one.wall_s / two.wall_s:.2f} times as fast, {'the same model' if model == other else 'ANOTHER MODEL'}"
    print(f"{recipe} x {times}: one core {one}; two cores {two}; {gain}")
    return one


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--recipe", action="append", choices=CASES)
    given = parser.parse_args()
    for recipe in given.recipe or CASES:
        small, large = (measure(recipe, given.data, times) for times in (1, TIMES))
        print(f"{recipe}: {TIMES} times the data takes {large.processor_s / small.processor_s:.1f} times as long")
