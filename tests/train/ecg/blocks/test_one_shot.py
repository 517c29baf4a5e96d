import json
import os
import sys
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

from cardiomotif.core.errors import BundleError, MissingExtraError
from cardiomotif.ecg.prepared import prepare_ecg
from cardiomotif.screening.bundle import read_bundle
from cardiomotif.screening.screener import Screener
from cardiomotif_train.core.block import Examples
from cardiomotif_train.data.targets import Target
from cardiomotif_train.ecg.blocks.one_shot.block import OneShotCnn, fixed_ranges_mv, fixed_width_s
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg
from cardiomotif_train.evaluation.one_shot import outliers

needs_torch = pytest.mark.skipif(not find_spec("torch") and not os.environ.get("CI"), reason="needs the cnn extra")

RECIPE = """
inner_folds = 2
input = { kind = "ecg", leads = ["II", "V5"] }
blocks = [{ kind = "one-shot-cnn", channels = 4, epochs = 4 }]
classifier = { kind = "random-forest", n_estimators = 20 }
"""


def simulated(seed, inverted=False):
    return simulate_ecg(seed, t_gain=-1 if inverted else 1, rate_bpm=60 + seed % 20, rate_hz=100).select(["II", "V5"])


@pytest.fixture(scope="module")
def examples():
    prepared = [prepare_ecg(simulated(seed)) for seed in range(24)]
    return Examples(prepared, [Target("coin", ("no", "yes"), np.arange(24) // 2 % 2)], np.arange(24) // 2)


@pytest.fixture(scope="module")
def question(tmp_path_factory):
    """Every second person has inverted T waves. Those from number 40 on are for testing."""
    folder, lines = tmp_path_factory.mktemp("ecgs"), ["path,inverted,part,statements"]
    for seed in range(64):
        table = np.column_stack([np.arange(1000) / 100, simulated(seed, seed % 2).samples_mv.T])
        np.savetxt(folder / f"{seed}.csv", table, "%.3f", ",", header="time,II,V5", comments="")
        lines.append(f"{seed}.csv,{['no', 'yes'][seed % 2]},{['fit', 'test'][seed >= 40]},{['NORM', 'INVT'][seed % 2]}")
    (folder / "manifest.csv").write_text("\n".join(lines))
    (folder / "tiny.toml").write_text(RECIPE)
    return [folder, "--target", "inverted", "--cache", folder / "cache"]


@pytest.fixture(scope="module")
def model(cli, question):
    path = question[0] / "tiny.cmb"
    cli("train", *question, "--where", "part=fit", "--recipe", question[0] / "tiny.toml", "-o", path)
    return path


@needs_torch
def test_a_tiny_model_learns_and_both_back_ends_agree_without_pytorch(model, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    screeners = [Screener(read_bundle(model), backend) for backend in ("onnx", "tflite")]
    assert [screener.features.matchers[0].backend for screener in screeners] == ["onnx", "tflite"]
    for seed in range(100, 106):
        recording = simulated(seed, seed % 2)
        onnx, tflite = (screener.features.of(prepare_ecg(recording), {}) for screener in screeners)
        assert onnx == pytest.approx(tflite, abs=1e-4)
        assert [each.screen(recording, {}).result.findings["inverted"].label for each in screeners] == [
            ["no", "yes"][seed % 2]
        ] * 2


@needs_torch
def test_evaluating_gives_lead_importance_and_false_negatives(cli, question, model, tmp_path):
    options = ["--recipe", question[0] / "tiny.toml", "--test", "part=test", "--no-baseline"]
    [result] = json.loads(cli("evaluate", *question, *options, "--json", "--report", tmp_path / "r.html").stdout)[
        "results"
    ]
    assert result["auc"] > 0.95
    assert sorted(entry["lead"] for entry in result["leads"]) == ["II", "V5"]
    assert sum(entry["importance"] for entry in result["leads"]) == pytest.approx(1, abs=1e-3)
    assert result["false_negatives"] == [{"diagnosis": "INVT", "cases": 12, "rate": round(1 - result["recall"], 4)}]
    assert "and its importance" in (tmp_path / "r.html").read_text()


@needs_torch
def test_a_dead_lead_is_left_out_and_a_blank_picture_is_never_normal(model):
    [matcher], recording = Screener(read_bundle(model)).features.matchers, simulated(200)
    dead = prepare_ecg(replace(recording, samples_mv=recording.samples_mv * [[1], [0]]))
    assert np.isnan(matcher.match(dead)).tolist() == [False, False, True, True]
    assert matcher.doubt(dead) is None
    assert "cannot be drawn" in replace(matcher, ranges_mv=matcher.ranges_mv + 50).doubt(dead)
    with pytest.raises(BundleError, match="probes"):
        replace(matcher, probe_outputs=matcher.probe_outputs + 0.1).on_backend("tflite")


@needs_torch
def test_the_forest_gets_outputs_from_networks_that_never_saw_the_patient(examples, monkeypatch):
    from cardiomotif_train.ecg.blocks.one_shot import network

    class Witness(network.Network):
        """Its first output says how many of the pictures that it is shown were among those that it learned."""

        def outputs(self, pictures):
            known = sum(picture.tobytes() in learned[self] for picture in pictures)
            return super().outputs(pictures) if len(pictures) == 1 else np.full((len(pictures), 2), known)

    def train(pictures, rows, *rest):
        witness = Witness(real(pictures, rows, *rest).module)
        learned[witness] = {
            picture.tobytes() for picture in pictures[np.isin(examples.patients, examples.patients[rows])]
        }
        return witness

    learned, real = {}, network.train_network
    monkeypatch.setattr(network, "train_network", train)
    features = OneShotCnn(["left", "centre", "right"], channels=1, epochs=1).learn(examples)
    assert features.shape == (24, 2 * 2 * 3)
    assert (features == 0).all()
    assert sorted(map(len, learned.values())) == [12] * 12 + [24] * 6


@needs_torch
def test_the_seed_decides_the_networks(examples):
    graphs = [OneShotCnn(channels=1, epochs=1, random_state=seed).discover(examples).onnx for seed in (1, 1, 2)]
    assert graphs[0] == graphs[1] != graphs[2]


@needs_torch
def test_a_lead_that_is_off_in_every_example_does_not_stop_the_training(examples):
    dead = [
        prepare_ecg(replace(simulated(seed), samples_mv=simulated(seed).samples_mv * [[1], [0]])) for seed in range(24)
    ]
    block = OneShotCnn(channels=1, epochs=1)
    assert np.isnan(block.learn(replace(examples, prepared=dead))).mean(axis=0).tolist() == [0, 0, 1, 1]
    assert np.isfinite(block.matcher_.match(examples.prepared[0])).all()


@needs_torch
def test_sliding_moves_a_picture_up_or_down_and_no_other_way():
    import torch

    from cardiomotif_train.ecg.blocks.one_shot.network import slide

    pictures = torch.zeros((200, 150, 150), dtype=torch.uint8)
    pictures[:, 70, 20] = 9
    _, rows, columns = np.nonzero(slide(pictures, 3).numpy())
    assert (set(rows), columns.tolist()) == (set(range(67, 74)), [20] * 200)


def test_without_pytorch_the_error_says_what_to_install(examples, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.delitem(sys.modules, "cardiomotif_train.ecg.blocks.one_shot.network", raising=False)
    with pytest.raises(MissingExtraError, match=r"cardiomotif\[cnn\]"):
        OneShotCnn().learn(examples)


@pytest.mark.parametrize("settings", [{"alignments": ["middle"]}, {"alignments": []}, {"folds": 1}, {"dropout": 1.0}])
def test_settings_that_make_no_sense_are_refused(examples, settings):
    with pytest.raises(ValueError, match=next(iter(settings)).removesuffix("s")):
        OneShotCnn(**settings).learn(examples)


def test_the_axes_hold_95_percent_of_the_recordings():
    sizes = np.linspace(0, 1, 201)
    extremes_mv = np.stack([np.column_stack([-sizes, 2 * sizes]), np.full((201, 2), np.nan)], axis=1)
    assert fixed_ranges_mv(extremes_mv) == pytest.approx(np.array([[-0.975, 1.95], [0, 0.1]]))
    assert fixed_width_s([np.array([5]), *(np.arange(4) * step for step in range(100, 201))]) == pytest.approx(0.975)


def test_an_outlier_is_wrong_by_far_more_than_the_other_mistakes_about_its_class():
    margins = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 3, -9, -3, -3.1, -3.2, -3.3, 9])
    assert list(outliers(np.column_stack([np.zeros(12), margins]), np.repeat([0, 1], [7, 5]))) == [5]
