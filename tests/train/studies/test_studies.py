import json
import re

import pytest

from cardiomotif.core.errors import InputError
from cardiomotif_train.recipes import load_recipe
from cardiomotif_train.studies import load_study, study_names
from cardiomotif_train.studies.variants import parse_values, vary

STUDY = """
description = "Trees <script>alert(1)</script>"
recipe = "sax-motifs"
beside = ["sound-baseline"]
options = { target = "murmur", folds = 2, repeats = 2, baseline = false }
set = { inner_folds = 2, classifier.n_estimators = 5 }
vary = { sax-motifs.top = [4, 8] }

[[variants]]
name = "<b>forest</b>"

[[variants]]
name = "tree"
set = { classifier.kind = "decision-tree", clinical = ["age"] }
"""


@pytest.mark.parametrize("name", study_names())
def test_a_shipped_study_compares_different_things_beside_a_default_recipe(name):
    variants = load_study(name).variants(load_recipe)
    assert len({repr((variant.recipe.written, variant.clinical)) for variant in variants}) == len(variants) > 2
    assert variants[-1].recipe.name in ("heart-sound", "ecg", "ecg-photo")


def test_a_study_runs_on_the_same_folds_and_writes_one_page(cli, sound_manifest, tmp_path):
    study, report = tmp_path / "study.toml", tmp_path / "study.html"
    study.write_text(STUDY)
    answer = json.loads(cli("evaluate", sound_manifest, "--study", study, "--json", "--report", report).stdout)
    names = ["<b>forest</b> top=4", "<b>forest</b> top=8", "tree top=4", "tree top=8", "sound-baseline"]
    assert [result["recipe"] for result in answer["results"]] == names
    [comparison] = answer["comparisons"]
    assert (comparison["folds"], comparison["effective_folds"]) == (4, 0.8)
    assert sum(comparison["mean_ranks"].values()) == pytest.approx(15)

    alone = ["--recipe", "sound-baseline", "--target", "murmur", "--folds", 2, "--repeats", 2, "--json"]
    assert json.loads(cli("evaluate", sound_manifest, *alone).stdout)["results"] == answer["results"][-1:]

    page = report.read_text()
    for part in ("Critical-difference", "ROC", "Calibration", "Confusion", "By sex", "By age", "motifs that mattered"):
        assert part in page
    assert "&lt;b&gt;forest" in page
    assert not re.search(r"<script|<b>forest|(src|href)=\"(?!data:|#)", page)


def test_a_grid_on_the_command_line(cli, sound_manifest):
    grid = ["--vary", "classifier.C=0.1,1", "--vary", "blocks=spectrum,spectrum+peaks", "--vary", "inner_folds=2"]
    command = ["evaluate", sound_manifest, "--recipe", "sound-baseline", "--target", "murmur", "--no-baseline"]
    text = cli(*command, *grid, "--folds", 2).stdout
    assert len(set(re.findall(r"^C=\S+ blocks=\S+", text, re.MULTILINE))) == 4
    assert "Friedman test on auc" in text


def test_a_setting_that_is_given_is_no_longer_searched_and_another_kind_starts_afresh():
    recipe = load_recipe("matrix-profile")
    fixed = vary(recipe, {"classifier.C": 2.0}, "").recipe.steps["classifier"]
    assert (fixed.settings["C"], list(fixed.grid)) == (2.0, ["gamma"])
    other = vary(recipe, {"classifier.max_depth": 2, "classifier.kind": "decision-tree"}, "").recipe.steps["classifier"]
    assert (other.kind, other.settings, other.grid) == ("decision-tree", {"max_depth": 2}, {})
    assert recipe.written == load_recipe("matrix-profile").written


def test_values_need_no_quotes():
    assert parse_values("1, 0.5,true") == [1, 0.5, True]
    assert parse_values("db2,3") == ["db2", 3]
    assert parse_values("[4,8],[16]") == [[4, 8], [16]]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("recipe = ", "not valid TOML"),
        ("format_version = 2", "newer version"),
        ("", "names no recipe"),
        ("recipes = 'ecg'", "no key 'recipes'"),
        ("recipe = 'ecg'\nvary.inner_folds = 2", "list of values"),
        ("recipe = 'ecg'\nvariants = [1]", "must be a table"),
    ],
)
def test_a_faulty_study_is_refused_by_name(tmp_path, text, complaint):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=rf"mine\.toml.*{complaint}"):
        load_study(str(tmp_path / "mine.toml"))


def test_a_study_cannot_choose_where_anything_is_written(cli, sound_manifest, tmp_path):
    (tmp_path / "mine.toml").write_text(f"recipe = 'sax-motifs'\noptions.report = '{tmp_path / 'page.html'}'")
    assert "no option 'report'" in cli("evaluate", sound_manifest, "--study", tmp_path / "mine.toml", status=2).stderr
