"""Blocks of other packages. The manual's example is built, installed and used as its author would."""

import json
import os
import re
import shutil
import subprocess
import sys
from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np
import pytest

from cardiomotif import plugin
from cardiomotif.core import entry_points
from cardiomotif.core.errors import PluginError
from cardiomotif.ecg.prepared import prepare_ecg
from cardiomotif.screening.registries import MATCHERS
from cardiomotif.sound.blocks.spectrum import SpectrumMatcher
from cardiomotif_train.blocks import BLOCKS
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg
from cardiomotif_train.sound.simulators.heart import simulate_heart_sound

MANUAL = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text()
RECIPE = '[input]\nkind = "sound"\n[[blocks]]\nkind = "{}"\n[classifier]\nkind = "logistic-regression"\n'


def python(site, *arguments, status=0):
    paths = os.pathsep.join([str(site), os.environ.get("PYTHONPATH", "")]).rstrip(os.pathsep)
    line = [sys.executable, *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": paths})
    assert done.returncode == status, done.stdout + done.stderr
    return done


def train(site, manifest, folder, status=0):
    (folder / "mine.toml").write_text(RECIPE.format("loudness"))
    options = ["--recipe", folder / "mine.toml", "--target", "murmur", "--cache", folder / "cache", "--jobs", 2]
    return python(site, "-m", "cardiomotif", "train", manifest, *options, "-o", folder / "mine.cmb", status=status)


@pytest.fixture(scope="module")
def site(plugin_wheel, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    python(folder, "-m", "pip", "install", "--no-deps", "--no-index", "--target", folder, plugin_wheel)
    return folder


@pytest.fixture(scope="module")
def bundle(site, sound_manifest, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    train(site, sound_manifest, folder)
    return folder / "mine.cmb"


def test_the_example_screens_without_the_trainer(site, bundle, sound_manifest):
    clear, murmur = (sound_manifest.with_name(f"{number}.wav") for number in (0, 2))
    done = python(site, "-X", "importtime", "-m", "cardiomotif", "screen", clear, murmur, "--model", bundle, "--json")
    labels = [json.loads(line)["findings"]["murmur"]["label"] for line in done.stdout.splitlines()]
    assert labels == ["absent", "present"]
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"cardiomotif_train", "sklearn", "cv2"}


def test_the_card_and_the_check_of_fit_name_the_package(site, bundle):
    assert re.search(r"Needs +loudness\n", python(site, "-m", "cardiomotif", "inspect", bundle).stdout)
    fit = python(site, "-m", "cardiomotif", "export", bundle, "--device", "pi4").stdout
    assert "Install loudness there too." in fit


def test_without_the_package_a_bundle_asks_for_it(cli, bundle):
    said = cli("screen", "a.wav", "--model", bundle, status=1).stderr
    assert "mine.cmb: uses the block 'loudness' of the package loudness. Install that package here." in said


def test_an_edited_package_is_not_served_from_the_cache(site, sound_manifest, tmp_path):
    copy, bundles = shutil.copytree(site, tmp_path / "site"), []
    block = copy / "loudness" / "block.py"
    for statistic in ("np.median", "np.max"):
        block.write_text(block.read_text().replace("np.median", statistic))
        train(copy, sound_manifest, tmp_path)
        bundles.append((tmp_path / "mine.cmb").read_bytes())
    assert bundles[0] != bundles[1]


def test_a_matcher_without_an_entry_point_is_named(site, sound_manifest, tmp_path):
    copy = shutil.copytree(site, tmp_path / "site")
    (listing,) = copy.glob("*.dist-info/entry_points.txt")
    listing.write_text("[cardiomotif.blocks]\nloudness = loudness.block:Loudness\n")
    said = train(copy, sound_manifest, tmp_path, status=1).stderr
    assert "loudness.matcher:LoudnessMatcher has no entry point in the group cardiomotif.matchers." in said
    assert "Traceback" not in said


@pytest.fixture
def add(monkeypatch):
    """`add(name, place)` stands for a package with that entry point, in either group."""
    entries = []
    monkeypatch.setattr(entry_points, "entry_points_of", lambda group: entries)
    return lambda name, place: entries.append(EntryPoint(name, place, "any"))


@pytest.mark.parametrize(
    ("places", "cause"),
    [
        (["absent_module:Block"], "cannot be loaded from absent_module:Block: No module named"),
        (["json:Absent"], "cannot be loaded from json:Absent"),
        (["json:JSONDecoder"], "names json:JSONDecoder, but cardiomotif.blocks needs a Block"),
        (["one:Block", "two:Block"], "The packages one and two each add a block 'mine'"),
    ],
)
def test_a_faulty_entry_point_is_named_and_harms_no_other_block(add, cli, sound_manifest, tmp_path, places, cause):
    for place in places:
        add("mine", place)
    (tmp_path / "mine.toml").write_text(RECIPE.format("mine"))
    options = ["train", sound_manifest, "--target", "murmur", "-o", tmp_path / "a.cmb", "--recipe"]
    assert cause in " ".join(cli(*options, tmp_path / "mine.toml", status=2).stderr.split())
    cli(*options, "sound-baseline")


def test_a_built_in_name_stays_ours_and_a_bundle_still_gets_its_own_packages_block(add):
    add("peaks", "cardiomotif.sound.blocks.spectrum:SpectrumMatcher")
    assert MATCHERS["peaks"].__name__ == "PeaksMatcher"
    assert MATCHERS.from_package("cardiomotif-sound-blocks-spectrum", "peaks") is SpectrumMatcher
    assert MATCHERS.from_package("another", "peaks") is None
    assert list(MATCHERS).count("peaks") == 1


def test_an_added_block_is_listed_and_suggested(add, cli, tmp_path):
    add("loudness", "loudness.block:Loudness")
    assert list(BLOCKS)[-1] == "loudness"
    with pytest.raises(PluginError):
        BLOCKS["loudness"]
    (tmp_path / "mine.toml").write_text(RECIPE.format("loudnes"))
    said = cli("train", tmp_path, "--recipe", tmp_path / "mine.toml", "-o", tmp_path / "a.cmb", status=2).stderr
    assert "Did you mean 'loudness'?" in said


def test_the_module_its_stub_and_the_manual_have_the_same_names():
    documented = re.findall(r"(?m)^\| `(\w+)` \|", MANUAL.partition("| In `cardiomotif.plugin`")[2])
    stubbed = re.findall(r" as (\w+)", Path(plugin.__file__).with_suffix(".pyi").read_text())
    assert sorted(documented) == sorted(stubbed) == sorted(plugin.__all__)
    assert all(callable(getattr(plugin, name)) for name in plugin.__all__)


def test_the_prepared_forms_are_as_the_manual_says():
    sound = plugin.Phonogram.of(simulate_heart_sound(6))
    assert (len(sound.samples), sound.duration_s) == (12_000, 6)
    assert sound.levels.shape == (pytest.approx(6 / 0.015, abs=3), 12)

    ecg = prepare_ecg(simulate_ecg(rate_bpm=60))
    assert isinstance(ecg, plugin.PreparedEcg) and issubclass(plugin.PreparedPage, plugin.PreparedEcg)
    assert ecg.clean_mv.shape == (len(ecg.leads), 10 * 200)
    assert ecg.usable.tolist() == [True] * 12
    assert np.median(ecg.intervals_s) == pytest.approx(1, abs=0.05)
    assert ecg.usable_beat_mv.shape == (12, 191)
    assert ecg.usable_beat_mv[1].argmax() / 200 == pytest.approx(0.35, abs=0.02)
