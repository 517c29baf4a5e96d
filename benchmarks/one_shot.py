"""The one-shot CNN, trained on folds 1 to 7 of PTB-XL and tested on folds 8 and 9 through each back end.

python benchmarks/one_shot.py build/data
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from scale_meter import cost_of

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--jobs", default="2")
    parser.add_argument("--cache", default="off", help="A folder that keeps the networks; times need an empty one.")
    given = parser.parse_args()
    question = [given.data / "ptbxl", "--target", "abnormal", "--cache", given.cache, "--jobs", given.jobs]
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "one-shot.cmb"
        fitted, tested = ["--where", "fold!=8", "--where", "fold!=9"], ["--where", "fold=8", "--where", "fold=9"]
        print("Training:", cost_of("train", *question, *fitted, "--recipe", "one-shot-cnn", "-o", model))
        print(f"Bundle: {model.stat().st_size / 1e6:.1f} MB")
        for backend in ("onnx", "tflite"):
            command = ["evaluate", *question, *tested, "--model", model, "--backend", backend, "--json"]
            [result] = json.loads(subprocess.check_output([sys.executable, "-m", "cardiomotif", *command]))["results"]
            low, high = result["intervals"]["auc"]
            print(f"{backend}: AUC {result['auc']:.3f} ({low:.3f} to {high:.3f}), accuracy {result['accuracy']:.3f}")
