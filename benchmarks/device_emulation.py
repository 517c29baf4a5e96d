"""How far another machine's probabilities lie from this one's, on real recordings of each kind.

python benchmarks/device_emulation.py build/data [--photos 3] [--backend tflite] [--python FILE --packages FOLDER]
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

import cardiomotif

ROOT = Path(__file__).parent.parent
# With the other back end hidden, the page network too must run on the one that is asked for.
COMMAND = "import sys; sys.modules[sys.argv.pop(1)] = None; from cardiomotif.cli import main; main()"
OTHER = {"onnx": "ai_edge_litert", "tflite": "onnxruntime"}


def compare(data: Path, photos: int, backend: str, python: Path, packages: Path) -> None:
    wanted = (("circor", "*.flac", 20), ("ptbxl", "*.hea", 10), ("cinc2017", "*.hea", 10), ("photos", "*.jpg", photos))
    paths = [path for name, pattern, count in wanted for path in sorted((data / name).glob(pattern))[::3][:count]]
    command = [python.absolute(), "-S", "-c", COMMAND, OTHER[backend], "screen", "--json", *paths]
    environment = os.environ | {"PYTHONPATH": f"{ROOT / 'edge'}:{packages}", "OPENBLAS_NUM_THREADS": "1"}
    lines = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True).stdout.splitlines()

    differences: dict[str | None, list[float]] = {}
    for path, line in zip(paths, lines, strict=True):
        there, here = json.loads(line), cardiomotif.screen(path)
        if there["status"] != here.status:
            print(f"{path}: {here.status} here, but {there['status']} there. {there['reason'] or ''}", file=sys.stderr)
        elif here.findings:
            gaps = [
                abs(there["findings"][name]["probabilities"][label] - chance)
                for name, finding in here.findings.items()
                for label, chance in finding.probabilities.items()
            ]
            differences.setdefault(here.model, []).append(max(gaps))
    for model, found in differences.items():
        beyond = sum(difference > 1e-3 for difference in found)
        print(f"{backend}, {model}: {len(found)} judged, differing by at most {max(found):.1e}; {beyond} beyond 1e-3")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--photos", type=int, default=3)
    parser.add_argument("--backend", choices=OTHER, default="onnx")
    parser.add_argument("--python", type=Path, default=ROOT / "build/devices/arm64/usr/bin/python")
    parser.add_argument("--packages", type=Path, default=ROOT / "build/devices/arm64-packages")
    compare(**vars(parser.parse_args()))
