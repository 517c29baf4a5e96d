import json
from dataclasses import replace

import pytest

from cardiomotif.core.errors import CardiomotifError
from cardiomotif.core.profiles import PROFILES, VARIABLE, active_profile, profile_of_board
from cardiomotif.doctor import trial
from cardiomotif.doctor.synthetic_inputs import write_synthetic_input
from cardiomotif.screening.bundle import find_bundle
from cardiomotif.screening.shipped import screen_with_shipped


def test_doctor_tries_each_back_end(cli):
    report = json.loads(cli("doctor", "heart-sound", "--json").stdout)
    assert report["ok"]
    assert [(check["backend"], check["status"]) for check in report["checks"]] == [("onnx", "ok"), ("tflite", "ok")]
    for check in report["checks"]:
        assert check["probe_error"] < 1e-4
        assert check["screening_s"] > 0
        assert 20 < check["memory_mb"] < 120  # its own, and not this process's


def test_doctor_fails_a_damaged_bundle(cli, tmp_path):
    (tmp_path / "cut.cmb").write_bytes(find_bundle("heart-sound").read_bytes()[:-500])
    shown = cli("doctor", tmp_path / "cut.cmb", status=1).stdout
    assert shown.count("failed") == 2
    assert shown.endswith("not ready to screen.\n")


def test_a_back_end_that_crashes_is_reported(monkeypatch, tmp_path):
    (tmp_path / "onnxruntime.py").write_text("import os; os.kill(os.getpid(), 9)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    tried = trial.try_bundle(find_bundle("heart-sound"), "onnx", PROFILES["pi4"], tmp_path)
    assert (tried.status, tried.reason) == ("failed", "The onnx back end crashed with status -9.")


@pytest.mark.parametrize("kind", ["sound", "ecg", "paper"])
def test_a_synthetic_input_goes_the_whole_way(kind, tmp_path):
    result = screen_with_shipped(write_synthetic_input(kind, tmp_path), {}, None).result
    assert result.status == "ok", result.reason
    assert result.measurements["heart_rate_bpm"] == pytest.approx(75, abs=2)


def test_export_checks_that_a_bundle_fits(cli, monkeypatch, tmp_path):
    assert "fits the Raspberry Pi Zero 2 W" in cli("export", "heart-sound", "--device", "zero2w").stdout
    monkeypatch.setitem(PROFILES, "zero2w", replace(PROFILES["zero2w"], memory_mb=130))
    assert "does not fit" in cli("export", "heart-sound", "--device", "zero2w", "-o", tmp_path, status=1).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("board", "profile"),
    [
        ("Raspberry Pi Zero 2 W Rev 1.0\0", "zero2w"),
        ("Raspberry Pi 3 Model B Plus Rev 1.3\0", "zero2w"),
        ("Raspberry Pi 4 Model B Rev 1.4\0", "pi4"),
        ("Raspberry Pi 400 Rev 1.0\0", "pi4"),
        ("Raspberry Pi Compute Module 5 Rev 1.0\0", "pi5"),
        ("", "workstation"),
    ],
)
def test_the_board_chooses_the_profile(board, profile):
    assert profile_of_board(board) == profile


def test_a_mistyped_profile_gets_a_suggestion(monkeypatch):
    monkeypatch.setenv(VARIABLE, "zero2")
    with pytest.raises(CardiomotifError, match="zero2w"):
        active_profile()
