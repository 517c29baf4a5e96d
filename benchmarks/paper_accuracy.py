"""Digitising the real pages: the score in dB where their signals are known, and overlays to judge where they are not.

python benchmarks/paper_accuracy.py build/data ../shared/tools/score_traces.py build/paper
"""

import argparse
import io
import json
import runpy
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from cardiomotif.cli.digitize import digitize
from cardiomotif_train.data.manifests import read_manifest

ALTERATIONS: dict[str, Callable[[Image.Image], Image.Image]] = {
    "grey": lambda photo: photo.convert("L"),
    "half": lambda photo: photo.resize((photo.width // 2, photo.height // 2), Image.Resampling.LANCZOS),
    "sideways": lambda photo: photo.rotate(90, expand=True),
    "upside-down": lambda photo: photo.rotate(180),
}
SETS = ["photos", *(f"photos:{name}" for name in ALTERATIONS), "rendered", "wild", "reports"]


def digitized(pictures: list[Path], output: Path, *flags: str) -> list[dict]:
    for picture in pictures:  # or a page that is refused now would be scored by its earlier trace
        for suffix in (".csv", ".overlay.png"):
            (output / f"{picture.stem}{suffix}").unlink(missing_ok=True)
    with redirect_stdout(io.StringIO()) as printed, suppress(SystemExit):
        digitize.main([*map(str, pictures), "-o", str(output), "--json", *flags], standalone_mode=False)
    return [json.loads(line) for line in printed.getvalue().splitlines()]


def altered(picture: Path, alteration: str, folder: Path) -> Path:
    ALTERATIONS[alteration](Image.open(picture)).save(folder / picture.name, quality=90)
    return folder / picture.name


def measure(name: str, data: Path, scorer: Path, output: Path) -> None:
    folder, _, alteration = name.partition(":")
    pictures, output = [row.path for row in read_manifest(data / folder).rows], output / name.replace(":", "-")
    with TemporaryDirectory() as scratch:
        if alteration:
            pictures = [altered(picture, alteration, Path(scratch)) for picture in pictures]
        outcomes = digitized(pictures, output, *(["--overlay"] if folder == "wild" else []))
    read = [outcome for outcome in outcomes if outcome["status"] == "ok"]
    whole = sum(not outcome["doubtful_leads"] for outcome in read)
    line = f"{name}: {len(read)} of {len(outcomes)} read, {whole} with no doubtful lead"
    if folder in ("photos", "rendered"):
        scores_db = runpy.run_path(str(scorer))["score"](data / folder / "manifest.csv", output)
        line += f"; median {scores_db.median():.1f} dB, worst {scores_db.min():.1f}, {(scores_db >= 6).sum()} at 6 dB"
    print(line, flush=True)
    for outcome in outcomes:
        if outcome["status"] != "ok":
            print(f"  {Path(outcome['input']).name}: {outcome['reason'].split('. ')[0]}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("scorer", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    arguments = parser.parse_args()
    for name in arguments.sets:
        measure(name, arguments.data, arguments.scorer, arguments.output)
