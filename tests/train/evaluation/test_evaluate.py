import json
import shutil

import pytest

RECIPE = """
inner_folds = 2
input.kind = "sound"
blocks = [{ kind = "sax-motifs", top = [8] }, { kind = "spectrum" }]
classifier = { kind = "random-forest", n_estimators = 8 }
"""


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    path = tmp_path_factory.mktemp("recipes") / "small.toml"
    path.write_text(RECIPE)
    return path


@pytest.fixture
def copied(sound_manifest, tmp_path):
    return shutil.copytree(sound_manifest.parent, tmp_path / "sounds") / "manifest.csv"


def test_the_same_seed_gives_the_same_bundle(cli, sound_manifest, recipe, tmp_path):
    bundles = []
    for seed in (1, 1, 2):
        cli("train", sound_manifest, "--recipe", recipe, "--target", "murmur", "--seed", seed, "-o", tmp_path / "m.cmb")
        bundles.append((tmp_path / "m.cmb").read_bytes())
    assert bundles[0] == bundles[1] != bundles[2]


def test_a_finished_model_is_scored_as_screening_answers(cli, sound_manifest, recipe, tmp_path):
    model, question = tmp_path / "m.cmb", ["--target", "fast"]
    cli("train", sound_manifest, "--recipe", recipe, *question, "--where", "sex=M", "-o", model)
    done = cli("evaluate", sound_manifest, "--model", model, *question, "--where", "sex=F", "--json")
    [result] = json.loads(done.stdout)["results"]
    screened = cli("screen", *(sound_manifest.parent / f"{at}.wav" for at in range(18, 32)), "--model", model, "--json")
    right = [
        answer["findings"]["fast"]["label"] == ["no", "yes"][at // 4 % 2]
        for at, answer in enumerate(map(json.loads, screened.stdout.splitlines()), 18)
        if answer["status"] == "ok"
    ]
    assert result["conclusive"]["cases"] == len(right) > 7
    assert result["conclusive"]["accuracy"] == round(sum(right) / len(right), 4)
    assert (result["cases"], result["patients"]) == (14, 7)


def test_results_have_intervals_a_baseline_and_subgroups(cli, sound_manifest, recipe):
    done = cli("evaluate", sound_manifest, "--recipe", recipe, "--target", "murmur", "--folds", 2, "--json")
    [result] = json.loads(done.stdout)["results"]
    assert (result["recipe"], result["target"], result["cases"], result["patients"]) == ("small", "murmur", 32, 16)
    assert result["intervals"]["auc"][0] <= result["auc"] <= result["intervals"]["auc"][1]
    assert result["auc"] > 0.9
    assert result["baseline"]["recipe"] == "sound-baseline"
    sizes = {
        column: {name: of["cases"] for name, of in groups.items()} for column, groups in result["subgroups"].items()
    }
    assert sizes == {"sex": {"female": 14, "male": 18}, "age": {"18 to 39": 30, "not given": 2}}


def test_a_site_is_left_out_at_a_time_or_held_out(cli, sound_manifest, recipe):
    command = ["evaluate", sound_manifest, "--recipe", recipe, "--target", "murmur", "--no-baseline"]
    assert json.loads(cli(*command, "--fold-column", "sex", "--json").stdout)["protocol"]["folds"] == 2
    assert json.loads(cli(*command, "--test", "sex=F", "--json").stdout)["results"][0]["cases"] == 14
    assert "With murmur=absent left out" in cli(*command, "--fold-column", "murmur", status=1).stderr


def test_one_patient_is_left_out_at_a_time(cli, sound_manifest):
    command = ["evaluate", sound_manifest, "--recipe", "sound-baseline", "--vary", "inner_folds=2", "--where", "sex=F"]
    done = cli(*command, "--target", "murmur", "--no-baseline", "--folds", 7, "--json")
    assert json.loads(done.stdout)["results"][0]["cases"] == 14
    assert "Ask for 7 at most" in cli(*command, "--target", "murmur", "--folds", 8, status=1).stderr


def test_faults_of_the_data_are_reported_before_training(cli, copied, recipe):
    shutil.copy(copied.parent / "0.wav", copied.parent / "2.wav")
    header, *rows = copied.read_text().splitlines()
    copied.write_text("\n".join([f"{header},fold", *(f"{row},{1 + (at == 31)}" for at, row in enumerate(rows))]))
    command = ["evaluate", copied, "--recipe", recipe, "--target", "murmur", "--folds", 2, "--no-baseline", "--json"]
    done = cli(*command)
    for fault in ("1 recordings have duplicates", "2.wav is 'present'", "p15: fold 1 and 2"):
        assert fault in done.stderr
    assert json.loads(done.stdout)["results"][0]["patients"] == 15  # the two who share a recording stay together

    (copied.parent / "5.wav").unlink()
    assert "row 7" in cli(*command, status=1).stderr
    (copied.parent / "5.wav").write_text("not a sound")
    assert "5.wav" in cli(*command, status=1).stderr
    assert json.loads(cli(*command, "--skip-unreadable").stdout)["results"][0]["cases"] == 31


@pytest.mark.parametrize(
    ("arguments", "status", "complaint"),
    [
        ([], 2, "Give either --recipe or --model"),
        (["--model", "heart-sound", "--vary", "a=1"], 2, "--vary: for fitting"),
        (["--recipe", "sax-motifs", "--folds", 3, "--test", "sex=F"], 2, "Give one of"),
        (["--recipe", "sax-motifs", "--fold-column", "site"], 1, "no column 'site'"),
        (["--recipe", "sax-motifs", "--clinical", "murmur"], 1, "both a target and clinical data"),
        (["--recipe", "sax-motifs", "--vary", "sax-motifs.tops=1"], 2, "no setting 'tops'"),
        (["--recipe", "sax-motifs", "--vary", "sax.top=1"], 2, "no part 'sax'"),
        (["--recipe", "sax-motifs", "--vary", "sax-motifs.top="], 2, "has no values"),
        (["--study", "sax"], 2, "sax-k-resolution"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(cli, sound_manifest, arguments, status, complaint):
    assert complaint in cli("evaluate", sound_manifest, "--target", "murmur", *arguments, status=status).stderr
