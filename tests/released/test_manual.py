"""Programs that were written by the first release's manual. All of `manual-1` was made by that release."""

import json
import os
import pickle
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import soundfile

import cardiomotif
import cardiomotif_train
from cardiomotif._old_names import MOVED
from cardiomotif.core.errors import PossiblyAbnormalError
from cardiomotif.screening.refusals import PossiblyAbnormalResult
from cardiomotif.screening.registries import MATCHERS
from cardiomotif_train.blocks import BLOCKS
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg

MANUAL, STORED = Path(__file__).with_name("manual-1"), Path(__file__).with_name("format-1")
SOUND = STORED / "sound.flac"
# The manual's table of the digitiser's steps.
PAPER_MODULES = (
    "grid mesh smoothing flattening lighting ink candidates tracing paths frames mending "
    "views arranging pulses calibration measuring quality"
)


def examples(page):
    section = (MANUAL / "examples.md").read_text().partition(f"## {page}\n")[2].partition("\n## ")[0]
    return re.findall(r"(?ms)^```python\n(.*?)^```", section)


def run_examples(page, **given):
    names = {"cardiomotif": cardiomotif, **given}
    exec("\n".join(examples(page)), names)
    return names


def test_screening(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("recording.wav", "aortic.wav", "mitral.wav"):
        shutil.copy(SOUND, name)
    run_examples("screening.md", samples=soundfile.read(SOUND)[0])
    assert capsys.readouterr().out == "present 62\n"


def test_ecg_signals():
    ecg = simulate_ecg(rate_bpm=60, rate_hz=500).select(["I", "II", "V1", "V2", "V3", "V4", "V5", "V6"])
    names = run_examples("ecg-signals.md", samples_mv=ecg.samples_mv)
    assert names["result"].status == "ok"
    assert np.median(np.diff(names["beats"])) == pytest.approx(500, abs=25)


def test_paper_ecgs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(STORED / "paper.jpg", "photo.jpg")
    names = run_examples("paper-ecgs.md", ecg=simulate_ecg())
    assert names["page"].layout == cardiomotif.digitize(names["jpeg"]).layout == "3x4+1"
    assert cardiomotif.digitize(names["clean"]).layout == "6x2"


def test_training(sound_manifest):
    paths = [sound_manifest.with_name(f"{number}.wav") for number in range(32)]
    labels = np.arange(32) // 2 % 2
    names = run_examples("training.md", paths=paths[:24], labels=labels[:24], new_paths=paths[24:])
    assert names["pipeline"].predict(paths[24:]).tolist() == labels[24:].tolist()


@pytest.fixture(scope="module")
def edited(tmp_path_factory):
    """The command of a copy of today's code, with the manual's block written into it and listed as that says."""
    root = tmp_path_factory.mktemp("edited")
    for folder, package in (("edge", cardiomotif), ("train", cardiomotif_train)):
        shutil.copytree(package.__path__[0], root / folder / package.__name__)
    for example in examples("developing.md"):
        (root / example.splitlines()[0].removeprefix("# ")).write_text(example)
    for listing, table, place in (
        ("edge/cardiomotif", "MATCHERS", "cardiomotif.sound.loudness:LoudnessMatcher"),
        ("train/cardiomotif_train", "BLOCKS", "cardiomotif_train.sound.loudness:Loudness"),
    ):
        file = root / listing / "sound" / "__init__.py"
        file.write_text(file.read_text().replace(f"{table} = {{", f'{table} = {{"loudness": "{place}",'))

    def command(*arguments):
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(root / "edge"), str(root / "train")])}
        line = [sys.executable, "-m", "cardiomotif", *map(str, arguments)]
        done = subprocess.run(line, capture_output=True, text=True, env=environment)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return command


def test_its_block_trains_in_several_processes_and_screens(edited, sound_manifest, tmp_path):
    bundle = tmp_path / "loud.cmb"
    edited("train", sound_manifest, "--recipe", MANUAL / "loudness.toml", "--target", "murmur", "-j", 2, "-o", bundle)
    clear, murmur = (sound_manifest.with_name(f"{number}.wav") for number in (0, 2))
    lines = edited("screen", clear, murmur, "--model", bundle, "--json").splitlines()
    assert [json.loads(line)["findings"]["murmur"]["label"] for line in lines] == ["absent", "present"]


def test_a_bundle_of_its_block_gives_its_stored_answer(edited):
    expected = json.loads((MANUAL / "loudness.json").read_text())["findings"]["sick"]
    found = json.loads(edited("screen", SOUND, "--model", MANUAL / "loudness.cmb", "--json"))["findings"]["sick"]
    assert found == {"label": expected["label"], "probabilities": pytest.approx(expected["probabilities"], abs=1e-3)}


@pytest.mark.parametrize("line", (MANUAL / "homes.txt").read_text().splitlines())
def test_a_pickle_finds_each_public_name_and_block_where_it_was(line):
    kind, name, module, attribute = line.split()
    today = getattr(cardiomotif, name) if kind == "python" else {"block": BLOCKS, "matcher": MATCHERS}[kind][name]
    assert pickle.loads(f"c{module}\n{attribute}\n.".encode()) is today


def test_a_pickled_result_still_keeps_its_patient_from_being_called_normal():
    assert pickle.loads(b"ccardiomotif.screener\n_Worry\n.") is PossiblyAbnormalResult


@pytest.mark.parametrize("name", PAPER_MODULES.split())
def test_the_digitisers_modules_import(name):
    assert import_module(f"cardiomotif.paper.{name}").__name__ == f"cardiomotif.paper.{name}"


def test_the_names_that_its_prose_gives():
    from cardiomotif.blocks import MATCHERS as OLD_MATCHERS
    from cardiomotif.blocks import Matcher, MotifMatcher
    from cardiomotif.errors import WorryingError

    from cardiomotif_train.blocks import Block, FixedBlock
    from cardiomotif_train.ecg import simulation

    assert OLD_MATCHERS is MATCHERS
    assert issubclass(MATCHERS["sound-motifs"], MotifMatcher) and issubclass(MotifMatcher, Matcher)
    assert issubclass(BLOCKS["spectrum"], FixedBlock) and issubclass(FixedBlock, Block)
    assert simulation.simulate_ecg is simulate_ecg
    assert WorryingError is PossiblyAbnormalError


def test_every_old_name_imports_in_a_new_process_without_a_warning():
    imports = "; ".join(f"import {name}" for name in sorted(MOVED, reverse=True))
    done = subprocess.run([sys.executable, "-c", imports], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_our_own_code_uses_no_old_name():
    root = Path(__file__).parents[2]
    old_import = re.compile(rf"(?m)^\s*(?:from|import) ({'|'.join(map(re.escape, MOVED))})\s")
    files = [path for folder in ("edge", "export", "train", "benchmarks") for path in (root / folder).rglob("*.py")]
    assert len(files) > 100
    assert [path.name for path in files if old_import.search(path.read_text())] == []
