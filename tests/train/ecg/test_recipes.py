"""Every ECG recipe from a manifest to a bundle and back, and the discovery behind them, on simulated ECGs."""

import numpy as np
import pytest
import wfdb
from scipy.integrate import solve_ivp
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import cardiomotif
from cardiomotif.ecg.leads import INDEPENDENT_LEADS
from cardiomotif.ecg.prepared import prepare_ecg
from cardiomotif_train.data.targets import make_target
from cardiomotif_train.ecg.blocks.beat_motifs import BeatMotifs, prune
from cardiomotif_train.ecg.blocks.profile_motifs import ANNOTATIONS, ProfileMotifs
from cardiomotif_train.ecg.simulators.dipole import WAVES, simulate_dipole, simulate_ecg

QUADRATIC_ON_EIGHT_LEADS = f"""
input = {{ kind = "ecg", leads = {list(INDEPENDENT_LEADS)} }}
blocks = [{{ kind = "wavelets", filter = "db4", smoothing_s = 0.07 }}]
reduction = {{ kind = "stepwise", discriminant = "quadratic" }}
classifier = {{ kind = "quadratic-discriminant" }}
"""


def person(number):
    """Odd numbers have fibrillation and tall T waves."""
    return simulate_ecg(number, af=number % 2 == 1, t_gain=1 + number % 2, rate_bpm=60 + number % 17, rate_hz=200)


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    folder, lines = tmp_path_factory.mktemp("ecgs"), ["path,patient,ill,age"]
    for number in range(30):
        ecg = person(number)
        samples = ecg.samples_mv.T.astype(float)
        wfdb.wrsamp(f"r{number}", 200, ["mV"] * 12, list(ecg.leads), samples, fmt=["16"] * 12, write_dir=str(folder))
        lines.append(f"r{number}.hea,{number},{['no', 'yes'][number % 2]},{50 + number // 2}")
    (folder / "quadratic.toml").write_text(QUADRATIC_ON_EIGHT_LEADS)
    (folder / "manifest.csv").write_text("\n".join(lines))
    return folder / "manifest.csv"


@pytest.fixture(scope="module")
def people():
    return [prepare_ecg(person(number).select(["II", "V5"])) for number in range(24)]


@pytest.mark.parametrize(
    "recipe", ["ecg", "ecg-single-lead", "ecg-baseline", "matrix-profile", "wavelet-discriminant", "quadratic.toml"]
)
def test_a_recipe_learns_and_its_bundle_screens_new_people_on_both_back_ends(cli, manifest, tmp_path, recipe):
    chosen = manifest.with_name(recipe) if "." in recipe else recipe
    cli("train", manifest, "--recipe", chosen, "--target", "ill", "--clinical", "age", "-o", tmp_path / "a.cmb")
    for backend in ("onnx", "tflite"):
        model = cardiomotif.load(tmp_path / "a.cmb", backend)
        labels = [model.screen(person(number), {"age": 60}).findings["ill"].label for number in range(100, 106)]
        assert labels == ["no", "yes"] * 3


def test_beat_motifs_are_found_where_the_classes_differ():
    tall = np.arange(24) % 2
    ecgs = [simulate_ecg(seed, t_gain=1 + gain).select(["V5"]) for seed, gain in enumerate(tall)]
    pipeline = make_pipeline(BeatMotifs(motifs=4), LogisticRegression(C=100)).fit(ecgs[:18], tall[:18])
    matcher = pipeline[0].matcher_
    assert len(matcher) == 4
    assert np.isfinite(matcher.shapes[:, 0, np.abs(matcher.times_s - 0.2).argmin()]).all()
    np.testing.assert_array_equal(pipeline.predict(ecgs[18:]), tall[18:])


def test_no_beat_motif_is_one_patients(people):
    with pytest.raises(ValueError, match="fewer than 3 patients"):
        BeatMotifs().fit(people, np.arange(24) % 2, groups=np.arange(24) % 2)


def test_pruning_keeps_a_motif_for_each_finding_before_copies_of_the_best():
    generator = np.random.default_rng(0)
    truths = generator.integers(0, 2, (200, 2))
    features = truths[:, [0] * 15 + [1]] + generator.normal(0, [0.1] * 15 + [0.5], (200, 16))
    targets = [make_target(str(at), column.astype(str).tolist()) for at, column in enumerate(truths.T)]
    assert 15 in prune(features, targets, 2)


@pytest.mark.parametrize("annotation", ANNOTATIONS)
def test_the_annotation_vector_guides_the_motif(people, annotation):
    block = ProfileMotifs(annotation=annotation, window_s=0.2, after_beat_s=-0.1, k=0).fit(people, np.arange(24) % 2)
    motif, row = block._motifs_of(people[0])[1], people[0].clean_mv[1]
    start = np.argmax([np.corrcoef(motif, row[at : at + 40])[0, 1] for at in range(len(row) - 39)])
    ahead = people[0].beats.indices - start
    assert (60 in ahead) == (annotation == "beat")
    assert annotation != "complexity" or ((ahead > 0) & (ahead < 40)).any()


@pytest.mark.parametrize("t_gain", [1, 1.75])
def test_the_dipole_solves_the_papers_differential_equations(t_gain):
    times_s = np.linspace(-0.3, 0.35, 200)
    dipole = simulate_dipole(np.arange(-2.0, 3), times_s, np.random.default_rng(0), t_gain=t_gain, variety=0)
    for coordinate, waves, t_height in zip(dipole, WAVES, (0.39, 0.08, -0.35), strict=True):
        heights, widths, centres = np.array(waves)
        heights[heights == t_height] *= t_gain

        def slope(time_s, _, heights=heights, widths=widths, centres=centres):
            phases = (2 * np.pi * time_s - centres + np.pi) % (2 * np.pi) - np.pi
            return [-np.sum(heights * 2 * np.pi / widths**2 * phases * np.exp(-(phases**2) / (2 * widths**2)))]

        solved = solve_ivp(slope, times_s[[0, -1]], coordinate[:1], t_eval=times_s, max_step=0.002).y[0]
        np.testing.assert_allclose(coordinate, solved, atol=0.005)
