import io

import numpy as np
import pytest
from PIL import Image

from cardiomotif.core.errors import InputError
from cardiomotif.ecg.recording import Ecg
from cardiomotif.paper.layouts import LAYOUTS
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg
from cardiomotif_train.paper.simulators.devices import on_dark_screen
from cardiomotif_train.paper.simulators.pages import print_page, simulate_photo
from cardiomotif_train.paper.simulators.printing import Canvas, print_sheet, whole
from cardiomotif_train.paper.simulators.styles import Paper, Style
from cardiomotif_train.paper.simulators.typesetting import typeset

HEART = simulate_ecg(1, rate_hz=500)


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_has_a_trace_for_each_cell_and_a_pulse_for_each_row(layout):
    sheet = typeset(simulate_ecg(1, duration_s=30) if layout.is_banded else HEART, Style(layout.name))
    assert len(sheet.traces) == layout.rows * layout.columns + len(layout.strips)
    assert len(sheet.pulses) == layout.all_rows


@pytest.mark.parametrize(("speed", "gain"), [(25, 10), (50, 5)])
def test_the_print_is_to_scale(speed, gain):
    sheet = typeset(HEART, Style(speed_mm_per_s=speed, gain_mm_per_mv=gain))
    x, y = sheet.traces[2].T  # V1, in the third column
    shown_mv = HEART.select(["V1"]).samples_mv[0, 2 * len(x) : 3 * len(x)]
    assert np.diff(x) == pytest.approx(speed / 500)
    assert np.ptp(y + gain * shown_mv) < 1e-3
    assert np.ptp(sheet.pulses[0], axis=0) == pytest.approx([0.2 * speed, gain])


def test_ink_and_grid_land_where_they_are_set():
    canvas = Canvas(0, 0, 100, 100, 10)
    coverage = canvas.lines([np.array([[1, 4.23], [9, 4.23]])], 0.3)[:, 50] / 255
    assert coverage.sum() == pytest.approx(3, rel=0.05)
    assert np.average(np.arange(100) + 0.5, weights=coverage) == pytest.approx(42.3, abs=0.3)
    assert np.flatnonzero(canvas.grid(Paper())[5] > 200).tolist() == [0, 49, 50, 99]


def test_a_window_shows_what_the_whole_sheet_does():
    sheet = typeset(HEART, Style())
    page = print_sheet(sheet, whole(sheet, 4))[160:360, 240:440].astype(int)
    assert np.abs(print_sheet(sheet, Canvas(60, 40, 200, 200, 4)) - page).mean() < 0.5


def test_a_photo_is_a_jpeg_that_its_seed_decides():
    first, again, other = (simulate_photo(HEART, seed, px_per_mm=2) for seed in (1, 1, 2))
    assert first == again != other
    assert Image.open(io.BytesIO(first)).format == "JPEG"


def test_absent_leads_are_left_blank():
    assert len(typeset(HEART.select(["V1", "V2"]), Style("3x4")).traces) == 2
    assert len(typeset(Ecg(HEART.samples_mv[0], 500, ("MLII",)), Style("strip")).traces) == 1
    with pytest.raises(InputError, match="none of the leads to print"):
        typeset(Ecg(HEART.samples_mv[0], 500, ("pressure",)), Style())


def test_bands_run_on_from_row_to_row_after_the_pulse():
    long = simulate_ecg(1, duration_s=25, rate_hz=500)
    sheet = typeset(long, Style("bands", pulse="first"))
    heights_mm = np.concatenate([trace[:, 1] - 35 * row for row, trace in enumerate(sheet.traces)])
    assert np.ptp(heights_mm + 10 * long.samples_mv[0]) < 1e-3
    assert sheet.traces[0][0, 0] - sheet.traces[1][0, 0] == pytest.approx(7)


def test_each_column_may_lag_further():
    _, y = typeset(HEART, Style(column_lag_s=0.02)).traces[2].T
    assert np.ptp(y + 10 * HEART.select(["V1"]).samples_mv[0, 2520:3770]) < 1e-3


def test_a_screen_shows_a_light_trace_on_a_dark_ground():
    greys = print_page(HEART, on_dark_screen(Style(), np.random.default_rng(0)), px_per_mm=4).max(axis=2)
    assert np.median(greys) < 70 < 200 < greys.max()
