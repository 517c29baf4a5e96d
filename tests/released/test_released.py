"""Bundles and recipes as earlier releases stored them. `store.py` adds those of new recipes."""

import json
from pathlib import Path

import numpy as np
import pytest

import cardiomotif
from cardiomotif.paper.recording import Cell, Lead
from cardiomotif.screening.bundle import FORMAT_VERSION
from cardiomotif_train.recipes import load_recipe, recipe_names
from small_models import VALUES

HERE = Path(__file__).parent
BUNDLES = sorted(HERE.glob("format-*/*.cmb"))
# These were stored with a trace that lacked aVR and three S waves. One moves by 0.1 if its page is shifted a pixel.
SWAYED = ("paper-baseline", "image-motifs")


def within(tolerance, findings):
    return {
        name: {**finding, "probabilities": pytest.approx(finding["probabilities"], abs=tolerance)}
        for name, finding in findings.items()
    }


def test_every_recipe_is_stored():
    assert {path.stem for path in HERE.glob(f"format-{FORMAT_VERSION}/*.cmb")} >= set(recipe_names())


@pytest.mark.parametrize("backend", ["onnx", "tflite"])
@pytest.mark.parametrize("bundle", BUNDLES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_bundle_gives_its_stored_answer(bundle, backend):
    expected = json.loads(bundle.with_suffix(".json").read_text())
    found = cardiomotif.load(bundle, backend).screen(bundle.with_name(expected["input"]), VALUES).to_dict()
    assert (found["model"], found["status"]) == (expected["model"], "ok")
    assert found.keys() >= expected.keys()
    assert found["measurements"].keys() >= expected["measurements"].keys()
    # A better digitiser may trace a picture a little differently.
    tolerance = (0.1 if bundle.stem in SWAYED else 0.05) if expected["input"].endswith(".jpg") else 1e-3
    assert found["findings"] == within(tolerance, expected["findings"])


@pytest.mark.parametrize("name", SWAYED)
def test_a_stored_bundle_gives_exactly_its_answer_on_the_traces_that_it_was_stored_with(name):
    with np.load(HERE / "format-1" / "paper-as-traced.npz") as stored:
        ink = 255 * stored["ink"].astype(np.uint8)
        leads = tuple(
            Lead(**{**fields, "cell": Cell(*fields["cell"])}, samples_mv=stored[f"lead{number}"])
            for number, fields in enumerate(json.loads(str(stored["leads"])))
        )
    page = cardiomotif.Page(np.dstack([255 - ink] * 3), ink, leads, "3x4+1", 25, (), 5.5)
    bundle = HERE / "format-1" / f"{name}.cmb"
    found = cardiomotif.load(bundle).screen(page, VALUES).to_dict()
    assert found["findings"] == within(1e-3, json.loads(bundle.with_suffix(".json").read_text())["findings"])


@pytest.mark.parametrize("bundle", BUNDLES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_recipe_keeps_every_setting(bundle):
    recipe = load_recipe(bundle.with_suffix(".toml"))
    for block, written in zip(recipe.blocks, recipe.written["blocks"], strict=True):
        assert block.build().get_params().items() >= {key: written[key] for key in written.keys() - {"kind"}}.items()
    assert recipe.steps["classifier"].build().get_params().keys() >= recipe.steps["classifier"].grid.keys()
