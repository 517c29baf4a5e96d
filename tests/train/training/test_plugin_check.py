"""Mistakes of a plug-in's author. None may end in a wrong model, or in a traceback."""

import re
import sys
from dataclasses import dataclass, field
from importlib.metadata import EntryPoint
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import cardiomotif
from cardiomotif.core import entry_points
from cardiomotif.plugin import Block, FixedBlock
from cardiomotif.screening.bundle import read_bundle

RECIPE = '[input]\nkind = "sound"\n[[blocks]]\nkind = "mine"\n[classifier]\nkind = "decision-tree"\n'
LEVELS = np.linspace(-6.2, -5, 6)[:, None] + np.zeros(12)  # between the noise and a murmur

manual = (Path(__file__).parents[3] / "docs" / "plugins.md").read_text()
example = {"__name__": "builtins"}
exec(re.search(r"(?ms)^# loudness/motifs.py\n(.*?)^```", manual)[1], example)
LevelMatcher = example["LevelMatcher"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Noted(LevelMatcher):
    note: object = None


class ByFeature(LevelMatcher):
    def feature_names(self):
        return 2 * super().feature_names()

    def match(self, prepared):
        return np.concatenate([super().match(prepared), super().match(prepared) + 1])


class Relative(LevelMatcher):
    def match(self, prepared):
        return super().match(prepared) / super().match(prepared).sum()


@dataclass(frozen=True, eq=False, kw_only=True)
class Keyed(LevelMatcher):
    gains: dict = field(default_factory=lambda: {0: 5.0})

    def match(self, prepared):
        return super().match(prepared) * self.gains.get(0, 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Mistyped(LevelMatcher):
    count: int = 1.5


class AsRow(LevelMatcher):
    def match(self, prepared):
        return super().match(prepared)[None]


class Unnamed(LevelMatcher):
    def match(self, prepared):
        return np.append(super().match(prepared), 0)


class Ownerless(Unnamed):
    def feature_names(self):
        return [*super().feature_names(), "zero"]


class WithoutComma(LevelMatcher):
    per_motif = "levels"


@pytest.fixture
def train(cli, sound_manifest, tmp_path, monkeypatch):
    """Trains a tree on a block that makes this matcher, as if both were a package's."""
    package = ModuleType("mine")
    monkeypatch.setitem(sys.modules, "mine", package)
    places = {entry_points.MATCHERS_GROUP: "mine:Matcher", entry_points.BLOCKS_GROUP: "mine:Block"}
    monkeypatch.setattr(entry_points, "entry_points_of", lambda group: [EntryPoint("mine", places[group], group)])
    (tmp_path / "mine.toml").write_text(RECIPE)

    def run(matcher, status, base=Block, block=(), **fields):
        def discover(self, examples):
            return package.Matcher(levels=LEVELS, **fields)

        package.Matcher = type("Matcher", (matcher,), {"__module__": "mine"})
        members = {"__module__": "mine", "subject": "sound", "discover": discover, **dict(block)}
        package.Block = type("Block", (base,), members)
        options = ["--recipe", tmp_path / "mine.toml", "--target", "murmur", "-o", tmp_path / "mine.cmb"]
        return " ".join(cli("train", sound_manifest, *options, status=status).stderr.split())

    return run


@pytest.mark.parametrize("base", [Block, FixedBlock])
def test_the_manuals_motifs_are_pruned_rated_and_shown(train, cli, sound_manifest, tmp_path, base):
    train(LevelMatcher, 0, base)
    motifs = list(read_bundle(tmp_path / "mine.cmb").features().motifs())
    assert 0 < len(motifs) < len(LEVELS)
    assert {motif.label for motif in motifs} == {"murmur: present"}
    clear, murmur = (sound_manifest.with_name(f"{number}.wav") for number in (0, 2))
    model = cardiomotif.load(tmp_path / "mine.cmb")
    assert [model.screen(path).findings["murmur"].label for path in (clear, murmur)] == ["absent", "present"]
    cli("inspect", tmp_path / "mine.cmb", "--report", tmp_path / "card.html")
    assert (tmp_path / "card.html").read_text().count("The level in each band") == len(motifs)


def test_numpys_numbers_are_stored_as_numbers(train, tmp_path):
    train(Noted, 0, note=[np.float32(0.5), np.argmax([0, 1])])
    assert read_bundle(tmp_path / "mine.cmb").features().matchers[0].note == [0.5, 1]


@pytest.mark.parametrize(
    ("matcher", "fields", "cause"),
    [
        (ByFeature, {}, "other features once its unused motifs are dropped"),
        (Relative, {}, "other features once its unused motifs are dropped"),
        (Keyed, {}, "other features once it is stored"),
        (AsRow, {}, "features of the shape (1, 6), where (6,) is needed"),
        (Unnamed, {}, "match gives 7 features, but feature_names gives 6"),
        (Ownerless, {}, "every motif must have as many features"),
        (WithoutComma, {}, "per_motif must be a tuple"),
        (Mistyped, {}, "malformed at the setting 'count'"),
        (Noted, {"note": np.nan}, "The field 'note' of the block 'mine' cannot be stored"),
        (Noted, {"note": [np.zeros(2)]}, "The field 'note' of the block 'mine' cannot be stored: it holds a ndarray"),
        (Noted, {"note": np.array([{}])}, "The field 'note' of the block 'mine' cannot be stored"),
    ],
)
def test_a_faulty_matcher_is_named_and_no_bundle_is_written(train, tmp_path, matcher, fields, cause):
    assert cause in train(matcher, 1, **fields)
    assert not (tmp_path / "mine.cmb").exists()


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        ({"subject": "Sound"}, "has no known subject. Did you mean 'sound'?"),
        ({"__init__": lambda self, share: None}, "'share' of the block 'mine' has no default"),
    ],
)
def test_a_faulty_block_is_named(train, block, cause):
    assert cause in train(LevelMatcher, 2, block=block)
