import json

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from cardiomotif.ecg.leads import STANDARD_LEADS
from cardiomotif.ecg.readers.signals import read_ecg


@pytest.fixture(scope="module")
def picture(tmp_path_factory, scan):
    path = tmp_path_factory.mktemp("pictures") / "ward 3.v2.bmp"
    Image.fromarray(scan).save(path)
    return path


def test_the_csv_holds_the_page_and_can_be_read_back(cli, tmp_path, picture, page):
    done = cli("digitize", picture, "-o", tmp_path / "a.csv", "--overlay")
    assert "3x4+1 (rhythm: II), 25 mm/s, 10 mm/mV" in done.output
    table = pd.read_csv(tmp_path / "a.csv")
    assert list(table) == ["time", *STANDARD_LEADS]
    np.testing.assert_allclose(table["time"], np.arange(len(table)) / 500)
    np.testing.assert_allclose(table.to_numpy()[:, 1:].T, page.ecg().samples_mv, atol=1e-4)
    assert read_ecg(tmp_path / "a.csv").rate_hz == pytest.approx(500)
    assert Image.open(tmp_path / "a.overlay.png").width > 1500


def test_one_bad_file_does_not_stop_a_batch(cli, tmp_path, picture):
    Image.new("RGB", (600, 400), "white").save(tmp_path / "blank.png")
    (tmp_path / "notes.jpg").write_text("no picture")
    inputs = [tmp_path / "notes.jpg", tmp_path / "absent.png", tmp_path / "blank.png", picture]
    done = cli("digitize", *inputs, "-o", tmp_path / "out", "--json", "--gain", 20, "--speed", 50, status=1)
    outcomes = [json.loads(line) for line in done.stdout.splitlines()]
    assert [outcome["input"] for outcome in outcomes] == list(map(str, inputs))
    assert [outcome["status"] for outcome in outcomes] == ["error", "error", "inconclusive", "ok"]
    assert (outcomes[3]["speed_mm_per_s"], outcomes[3]["leads"][0]["gain_mm_per_mv"]) == (50, 20)
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["ward 3.v2.csv"]


def test_a_refusal_gives_advice_and_no_file(cli, tmp_path):
    Image.new("RGB", (600, 400), "white").save(tmp_path / "blank.png")
    assert "inconclusive. No ECG grid" in cli("digitize", tmp_path / "blank.png", "-o", tmp_path / "a.csv").output
    assert not (tmp_path / "a.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a.jpg", "b.jpg", "-o", "one.csv"], "need a folder"),
        (["x/a.jpg", "y/A.png", "-o", "out"], "the same file"),
        (["a.jpg", "-o", "out", "--layout", "12x"], "Did you mean '12x1'?"),
        (["a.jpg", "-o", __file__], "neither a folder nor"),
    ],
)
def test_mistakes_in_the_command(cli, arguments, message):
    assert message in cli("digitize", *arguments, status=2).output
