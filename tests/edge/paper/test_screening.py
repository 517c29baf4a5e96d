import json
import re
from dataclasses import replace

import cv2
import numpy as np
import pytest

import cardiomotif
from cardiomotif.ecg.readers.signals import read_ecg
from cardiomotif.paper.digitiser.networks import shipped_network
from cardiomotif.paper.digitiser.tracing import ink
from cardiomotif.paper.digitiser.words import reading, spotting
from cardiomotif.paper.subject import PaperSubject
from cardiomotif.screening.bundle import find_bundle, read_bundle
from cardiomotif.screening.finding_names import plain_name
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg
from cardiomotif_train.paper.simulators.cut_pages import cut_page
from cardiomotif_train.paper.simulators.pages import print_page
from cardiomotif_train.paper.simulators.styles import GRID_COLOURS, Paper, Style
from drawn_pages import drawn_page, ventricular_tachycardia


@pytest.fixture(scope="module")
def model():
    return cardiomotif.load("ecg-photo")


@pytest.fixture(scope="module")
def signals(real_data):
    """Of patients that the model has not seen."""
    return {
        "normal": read_ecg(real_data("chapman") / "JS00015.hea"),
        "af": read_ecg(real_data("chapman") / "JS01006.hea"),
    }


def chances(result):
    assert result.status == "ok", result.reason
    return np.array([finding.probabilities["yes"] for finding in result.findings.values()])


def is_normal(result):
    return result.status == "ok" and result.findings["abnormal"].label == "no"


def printed(ecg, **style):
    return cardiomotif.digitize(print_page(ecg, Style(**style), px_per_mm=7))


@pytest.mark.parametrize(("patient", "lie"), [("normal", "ACUTE MI  Abnormal ECG"), ("af", "Sinus rhythm  Normal ECG")])
def test_only_the_trace_counts(model, signals, patient, lie):
    plain = chances(model.screen(printed(signals[patient])))
    assert (plain[:2] > 0.5).tolist() == [patient == "af"] * 2
    green = Paper(GRID_COLOURS["green"], (235, 250, 235), "lines and dots")
    for style, most in [
        ({"header": ("ID 77  Age 91", lie)}, 0.02),
        ({"paper": green}, 0.1),
        ({"layout": "6x2"}, 0.25),  # which shows other beats of each lead
    ]:
        changed = chances(model.screen(printed(signals[patient], **style)))
        assert np.abs(changed - plain).max() < most, style
        assert np.array_equal(changed > 0.5, plain > 0.5), style


@pytest.mark.parametrize(("rate_bpm", "start_s", "end_s"), [(110, 0, 10), (170, 0, 10), (250, 0, 10), (160, 2.7, 4.7)])
def test_ventricular_tachycardia_is_never_normal(model, signals, rate_bpm, start_s, end_s):
    assert is_normal(model.screen(drawn_page(signals["normal"])))
    assert not is_normal(model.screen(drawn_page(ventricular_tachycardia(signals["normal"], rate_bpm, start_s, end_s))))


@pytest.mark.parametrize("unread", [("V2", "V3"), ("V1", "V5")])
def test_a_page_with_unread_leads_is_never_normal(model, signals, unread):
    result = model.screen(drawn_page(signals["normal"], unread=unread))
    assert result.status == "inconclusive"
    assert all(lead in result.reason for lead in unread)


def test_one_unread_lead_is_named_and_the_page_judged(model, signals):
    result = model.screen(drawn_page(signals["normal"], unread=("V4",)))
    assert is_normal(result)
    assert result.measurements["leads_left_out"] == "V4"


@pytest.mark.parametrize("number", [22, 26, 28, 30, 40, 44])
def test_plainly_abnormal_clinical_pages_are_not_normal(real_data, number):
    [path] = real_data("wild").glob(f"ecg{number:05}.*")
    result = cardiomotif.screen(path)
    assert result.status != "error"
    assert result.status == "inconclusive" or any(finding.label == "yes" for finding in result.findings.values())


def test_a_single_strip_gets_the_single_lead_model(model):
    strip = printed(simulate_ecg(af=True, rate_bpm=95), layout="strip", names="none")
    result = cardiomotif.screen(strip)
    assert (result.model, result.findings["af"].label) == ("ecg-single-lead", "yes")
    assert "The strip is assumed to be lead II." in result.notes
    assert "needs twelve leads" in model.screen(strip).reason


def test_the_chosen_back_end_reads_the_page_too(real_data, monkeypatch):
    used = set()
    for module in (ink, reading, spotting):
        monkeypatch.setattr(module, "shipped_network", lambda *key: used.add(key) or shipped_network(*key))
    assert cardiomotif.screen(real_data("photos") / "03195_hr.jpg", backend="tflite").status == "ok"
    assert used == {(name, "tflite") for name in ("page-network", "word-reader", "word-spotter")}


def test_a_real_photos_report_boxes_and_names_the_matches(real_data, cli, tmp_path):
    report = tmp_path / "report.html"
    answer = json.loads(cli("screen", real_data("photos") / "03195_hr.jpg", "--json", "--report", report).stdout)
    assert (answer["model"], answer["findings"]["abnormal"]["label"]) == ("ecg-photo", "yes")
    page = report.read_text()
    assert "data:image/jpeg" in page
    supported = set(re.findall(r"<figcaption>(Motif \d+), for ([^.]+)\. Matched", page))
    flagged = {plain_name(name) for name, finding in answer["findings"].items() if finding["label"] == "yes"}
    assert supported
    assert all(f"<title>{motif}</title>" in page and words in flagged for motif, words in supported)


def test_inspect_draws_every_page_motif(cli, tmp_path):
    cli("inspect", "ecg-photo", "--report", tmp_path / "model.html")
    dictionary = read_bundle(find_bundle("ecg-photo")).features().matchers[0]
    assert (tmp_path / "model.html").read_text().count("ms of ink</text>") == len(dictionary) > 0


def test_a_scan_without_a_grid_is_taken_only_at_a_stated_resolution(tmp_path):
    cv2.imwrite(str(path := tmp_path / "scan.png"), drawn_page(simulate_ecg()).picture[:420])
    with pytest.raises(cardiomotif.InconclusiveError):
        PaperSubject().read(path, {})
    subject = PaperSubject(scan_dpi=203)
    prepared = subject.prepare(subject.read(path, {}))
    assert "203 dpi" in subject.notes(prepared)[0]
    assert prepared.bitmap("scan").pixels().sum() > 4000


def test_cleaning_a_scan_drops_the_grid_and_specks_and_keeps_the_trace():
    page = drawn_page(simulate_ecg(), pen_px=3)
    dirty = page.picture.copy()
    dirty[::8], dirty[:, ::8] = (np.minimum(lines, (255, 150, 150)) for lines in (dirty[::8], dirty[:, ::8]))
    dirty[3::29, 3::31] = 0
    clean, found = (
        PaperSubject().prepare(each).bitmap("scan").pixels() for each in (page, replace(page, picture=dirty))
    )
    assert (clean ^ found).sum() < 0.01 * clean.sum()


def test_a_page_that_has_lost_some_leads_may_be_called_abnormal_but_never_normal(real_data):
    def without(name, lost):
        page = cut_page(read_ecg(real_data("ptbxl-full") / name))
        leads = tuple(replace(lead, quality=0.0 if lead.name in lost else 1.0) for lead in page.leads)
        return cardiomotif.screen(replace(page, leads=leads))

    assert without("00010_lr.hea", []).findings["abnormal"].label == "no"
    healthy, infarct = (without(name, ["V4", "V5", "V6"]) for name in ("00010_lr.hea", "00323_lr.hea"))
    assert (healthy.status, healthy.triage.level) == ("inconclusive", "repeat")
    assert (infarct.findings["mi"].label, infarct.triage.level in ("urgent", "refer")) == ("yes", True)
    assert "V4, V5, V6 could not be read" in " ".join(infarct.notes)
    assert without("00323_lr.hea", ["V2", "V3", "V4", "V5", "V6"]).status == "inconclusive"
