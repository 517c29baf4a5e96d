"""Screening pages that lack leads, or whose reading is in doubt."""

import json
from dataclasses import replace

import numpy as np
import pytest

import cardiomotif
from cardiomotif.ecg.leads import CHEST_LEADS, LIMB_LEADS
from cardiomotif.ecg.readers.signals import read_ecg
from cardiomotif.paper.conversion import as_signal
from cardiomotif.paper.subject import PaperSubject
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg
from drawn_pages import assuming, drawn_page, ventricular_tachycardia, with_raised_st

ANTERIOR = ("V2", "V3", "V4")
SPEED, NAMES = "25 mm/s is assumed.", "The layout is assumed, since the leads' names could not be read."


@pytest.fixture(scope="module")
def healthy(real_data):
    return read_ecg(real_data("chapman") / "JS00015.hea")


def codes(result):
    return [reason.code for reason in result.triage.reasons]


@pytest.mark.parametrize(
    ("layout", "model"),
    [
        ("6x2", "ecg-photo"),
        ("6x1-limb", "ecg-limb-leads"),
        ("3x2", "ecg-limb-leads"),
        ("3x1", "ecg-limb-leads"),
        ("3x1-augmented", "ecg-limb-leads"),
        ("bands", "ecg-single-lead"),
    ],
)
def test_the_leads_choose_the_model_and_a_doubt_stops_every_normal_answer(healthy, layout, model):
    page = replace(drawn_page(healthy, layout=layout), layout="some-other-order")
    result = cardiomotif.screen(page)
    assert (result.model, result.status, result.measurements["layout"]) == (model, "ok", "some-other-order")
    assert {finding.label for finding in result.findings.values()} == {"no"}
    for doubt, flag in [(SPEED, "speed_mm_per_s="), (NAMES, "layout=")]:
        doubted = cardiomotif.screen(assuming(page, doubt, is_doubt=True))
        assert (doubted.status, doubted.triage.level) == ("inconclusive", "repeat")
        assert doubted.reason.startswith(doubt)
        assert flag in doubted.reason
        assert doubted.measurements == result.measurements or model == "ecg-single-lead"


def test_a_doubt_follows_the_signal_out_of_its_page(healthy):
    page = assuming(drawn_page(healthy, layout="12x1"), SPEED, is_doubt=True)
    for result in (cardiomotif.screen(page.ecg()), cardiomotif.load("ecg-single-lead").screen(page)):
        assert result.status == "inconclusive"
        assert SPEED in result.reason


@pytest.mark.parametrize("layout", ["3x4+1", "6x1-limb", "strip"])
def test_a_doubt_is_said_beside_an_emergency(healthy, layout):
    page = assuming(drawn_page(ventricular_tachycardia(healthy, 170), layout=layout), SPEED, is_doubt=True)
    result = cardiomotif.screen(page)
    assert (result.triage.level, codes(result)[0]) == ("urgent", "broad_and_fast")
    assert SPEED in result.reason


def test_two_columns_of_three_give_all_the_limb_leads_at_full_length(healthy):
    errors_mv = as_signal(drawn_page(healthy, layout="3x2")).samples_mv - healthy.select(LIMB_LEADS).samples_mv
    assert errors_mv.std(axis=1).max() < 0.03


def test_all_the_bands_are_used():
    steady, fibrillating = (simulate_ecg(1, af=af, rate_bpm=85, duration_s=30) for af in (False, True))
    is_late = np.arange(steady.samples_mv.shape[1]) >= 10 * steady.rate_hz
    ecg = replace(steady, samples_mv=np.where(is_late, fibrillating.samples_mv, steady.samples_mv))
    result = cardiomotif.screen(drawn_page(ecg, layout="bands", seconds=(0, 30)))
    assert result.findings["af"].label == "yes"
    assert result.measurements["af_episodes"][-1]["end_s"] >= 27


def test_a_band_that_is_lost_keeps_the_others_from_clearing_the_patient():
    page = drawn_page(simulate_ecg(1, duration_s=30), layout="bands", seconds=(0, 30))
    assert cardiomotif.screen(page).triage.level == "clear"
    first, second, third = page.leads
    result = cardiomotif.screen(replace(page, leads=(first, replace(second, quality=0.0), third)))
    assert (result.status, codes(result)) == ("inconclusive", ["not_judged"])
    assert "could not be followed" in result.reason


def test_a_lost_limb_lead_is_made_up_from_the_others(healthy):
    result = cardiomotif.screen(drawn_page(healthy, layout="6x1-limb", unread=("III",)))
    assert (result.model, result.findings["abnormal"].label) == ("ecg-limb-leads", "no")


@pytest.mark.parametrize("layout", ["6x1-chest", "3x2-chest", "3x1-v1-v3"])
def test_chest_leads_alone_show_rhythm_and_emergencies_and_clear_nobody(healthy, layout):
    result = cardiomotif.screen(drawn_page(healthy, layout=layout))
    assert (list(result.findings), result.triage.level) == (["af"], "borderline")
    assert "incomplete" in codes(result)
    raised = cardiomotif.screen(drawn_page(with_raised_st(healthy, ANTERIOR, 0.4), layout=layout))
    assert (raised.triage.level, codes(raised)[0]) == ("urgent", "st_elevation")
    assert {"V2", "V3"} <= set(raised.triage.reasons[0].leads)


@pytest.mark.parametrize("name", ["twelve-leads", "limb-leads"])
def test_real_pages_of_chest_leads_are_not_cleared(real_data, name):
    result = cardiomotif.screen(real_data("cases") / f"chest-page-taken-for-{name}.png")
    assert result.measurements["layout"] == "6x1-chest"
    assert "abnormal" not in result.findings
    assert result.triage.level != "clear"


@pytest.mark.parametrize("layout", ["3x4+1", "6x1-chest"])
@pytest.mark.parametrize("doubtful", [(*LIMB_LEADS, "V1", "V5", "V6"), ANTERIOR, (*LIMB_LEADS, *CHEST_LEADS)])
def test_many_doubtful_leads_do_not_hide_an_emergency(healthy, layout, doubtful):
    page = drawn_page(with_raised_st(healthy, ANTERIOR, 0.4), layout=layout)
    qualities = {name: 0.3 if name in ANTERIOR else 0.0 for name in doubtful}
    page = replace(page, leads=tuple(replace(lead, quality=qualities.get(lead.name, 1.0)) for lead in page.leads))
    result = cardiomotif.screen(page)
    assert (result.triage.level, codes(result)[0]) == ("urgent", "st_elevation")


def test_the_parts_of_a_patients_ecg_are_judged_as_one(healthy):
    model = cardiomotif.load("ecg-photo")
    parts = [drawn_page(healthy, layout=layout) for layout in ("3x1", "3x1-augmented", "3x1-v1-v3", "3x1-v4-v6")]
    whole = model.screen_patient(parts)
    assert (whole.findings["abnormal"].label, len(whole.recordings)) == ("no", 1)
    lacking = model.screen_patient(parts[:3])
    assert lacking.status == "inconclusive"
    assert "The page lacks V4, V5, V6." in lacking.reason


def test_only_parts_that_complete_one_another_are_joined(healthy, cli, monkeypatch, photo):
    pages = iter(drawn_page(healthy, layout=each) for each in ("6x1-limb", "6x1-limb", "6x1-chest", "3x4", "strip"))
    monkeypatch.setattr(PaperSubject, "read", lambda *_: next(pages))
    lines = cli("screen", *[photo] * 5, "--same-patient", "--json").stdout.splitlines()
    layouts = {
        patient["model"]: [each["measurements"]["layout"] for each in patient["recordings"]]
        for patient in map(json.loads, lines)
    }
    assert layouts == {"ecg-limb-leads": ["6x1-limb"], "ecg-photo": ["12x1", "3x4"], "ecg-single-lead": ["strip"]}


def test_the_two_halves_of_a_real_strip_give_one_answer(real_data, cli, tmp_path):
    paths = [real_data("cases") / f"strip-{half}-half.png" for half in ("first", "second")]
    patient = json.loads(cli("screen", *paths, "--same-patient", "--json", "--report", tmp_path / "both.html").stdout)
    assert (patient["model"], patient["findings"]["abnormal"]["label"]) == ("ecg-photo", "no")
    assert patient["measurements"]["heart_rate_bpm"] == pytest.approx(63, abs=1)
    assert (tmp_path / "both.html").read_text().count("data:image/jpeg") == 1


@pytest.mark.parametrize(
    ("name", "model", "af", "rate_bpm"),
    [
        ("watch-three-bands.pdf", "ecg-single-lead", "yes", 72),
        ("handheld-one-lead.pdf", "ecg-single-lead", "no", 82),
        ("three-limb-leads.png", "ecg-limb-leads", "no", 63),
        ("strip-first-half.png", "ecg-limb-leads", "no", 63),
    ],
)
def test_real_pages_of_few_leads_get_their_answers(real_data, name, model, af, rate_bpm):
    result = cardiomotif.screen(real_data("cases") / name)
    assert (result.model, result.findings["af"].label) == (model, af)
    assert result.measurements["heart_rate_bpm"] == pytest.approx(rate_bpm, abs=1)


@pytest.fixture(scope="module")
def slow(real_data):
    """A normal record at 47 a minute, whose baseline wanders in the first seconds."""
    return read_ecg(real_data("ptbxl") / "00002_lr.hea")


def test_columns_without_a_whole_beat_are_said_to_be_too_short_and_raise_no_emergency(slow):
    result = cardiomotif.screen(drawn_page(slow, speed=50, seconds=(0, 5)))
    assert (result.status, result.triage.level) == ("inconclusive", "refer")
    assert result.reason.startswith("The columns are too short to show a whole beat in V1, V2, V3, V4, V5, V6.")
    assert "electrodes" not in result.reason
    assert "aVF" not in result.measurements["st_level_mv"]


@pytest.mark.parametrize(("speed", "by_mv"), [(50, 0.3), (25, 0.13)])
def test_a_plain_elevation_in_short_columns_and_a_slight_one_in_ordinary_columns_are_urgent(slow, speed, by_mv):
    raised = with_raised_st(slow, ("II", "III", "aVF"), by_mv)
    assert "st_elevation" in codes(cardiomotif.screen(drawn_page(raised, speed=speed, seconds=(0, 250 / speed))))
