"""Keep a small bundle of each recipe that has none yet, with its recipe and its answer.

    PYTHONPATH=tests python tests/released/store.py

All its recordings are simulated. What is stored here has been released: add to it, but never make it again.
"""

import json
import tempfile
from pathlib import Path

import cardiomotif
from cardiomotif.screening.bundle import FORMAT_VERSION
from cardiomotif_train import recipes
from small_models import VALUES, kind_of, train, write_recording, write_set

FOLDER = Path(__file__).parent / f"format-{FORMAT_VERSION}"
INPUTS = {"sound": "sound.flac", "ecg": "ecg.hea", "paper": "paper.jpg"}


def store(recipe, scratch):
    kind = kind_of(recipe)
    if not (scratch / kind).exists():
        (scratch / kind).mkdir()
        write_set(kind, scratch / kind)
    if not (FOLDER / INPUTS[kind]).exists():
        write_recording(kind, FOLDER / kind, 101, sick=True)
    bundle = train(recipe, scratch / kind, FOLDER / f"{recipe}.cmb")
    result = cardiomotif.load(bundle).screen(FOLDER / INPUTS[kind], VALUES).to_dict()
    assert result["status"] == "ok", result
    bundle.with_suffix(".json").write_text(json.dumps(result | {"input": INPUTS[kind]}, indent=1) + "\n")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        for recipe in recipes.recipe_names():
            if not (FOLDER / f"{recipe}.json").exists():
                store(recipe, Path(scratch))
