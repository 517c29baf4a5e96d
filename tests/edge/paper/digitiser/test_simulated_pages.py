"""Reading pages whose signal, layout and scale are known."""

import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import cardiomotif
from cardiomotif.core.errors import InputError
from cardiomotif.ecg.leads import STANDARD_LEADS
from cardiomotif.ecg.recording import Ecg
from cardiomotif.paper.digitiser.digitizing import digitize
from cardiomotif.paper.digitiser.overlay import draw_overlay
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg
from cardiomotif_train.paper.simulators.camera import Camera
from cardiomotif_train.paper.simulators.pages import print_page, simulate_photo
from cardiomotif_train.paper.simulators.styles import GRID_COLOURS, Paper, Style


def read(ecg, **style):
    return digitize(print_page(ecg, Style(**style), px_per_mm=6))


def as_pdf(*sheets):
    file, (first, *others) = io.BytesIO(), map(Image.fromarray, sheets)
    first.save(file, "PDF", save_all=True, append_images=others, resolution=150, quality=90)
    return file.getvalue()


def test_a_clean_page_is_read_to_scale(page, heart, scores_db):
    assert isinstance(page, cardiomotif.Page)
    assert (page.layout, page.speed_mm_per_s, page.assumptions, page.doubtful_leads) == ("3x4+1", 25, (), ())
    assert [lead.name for lead in page.leads] == [*STANDARD_LEADS, "II"]
    assert page.photo_px_per_mm == pytest.approx(6, rel=0.005)
    assert np.median(scores_db(page, heart)) > 18
    assert scores_db(page, heart).min() > 12


def test_each_lead_has_the_window_that_it_was_printed_for(page):
    ecg = page.ecg()
    assert ecg.leads == STANDARD_LEADS
    assert ecg.duration_s == pytest.approx(10, abs=0.02)
    for number, samples_mv in enumerate(ecg.samples_mv):
        shown_s = np.flatnonzero(np.isfinite(samples_mv))[[0, -1]] / ecg.rate_hz
        assert shown_s == pytest.approx([0, 10] if number == 1 else 2.5 * (number // 3 + np.arange(2)), abs=0.03)


def test_the_ink_holds_the_traces_and_nothing_else(page):
    assert page.ink.shape == page.picture.shape[:2]
    in_cells = np.zeros(page.ink.shape, bool)
    for lead in page.leads:
        left, top, right, bottom = (np.array(lead.cell) * page.px_per_mm).astype(int) + 8 * np.array([-1, -1, 1, 1])
        in_cells[top:bottom, left:right] = True
        x, y = (lead.points_mm[np.isfinite(lead.samples_mv)] * page.px_per_mm).astype(int).T
        assert np.mean(page.ink[y, x] > 60) > 0.9
    assert not page.ink[~in_cells].any()


@pytest.mark.parametrize("layout", ["3x4", "3x4+3", "6x2", "6x2+1", "12x1", "6x2-cabrera", "3x5", "6x1-limb", "strip"])
def test_the_layout_is_found(heart, scores_db, layout):
    page = read(heart, layout=layout)
    assert page.layout == layout
    assert np.median(scores_db(page, heart)) > 15
    assert all(score > 6 for score, lead in zip(scores_db(page, heart), page.leads, strict=True) if lead.is_good)


@pytest.mark.parametrize(
    ("colour", "ruling"),
    [("orange", "lines"), ("green", "lines and dots"), ("grey", "lines"), ("black", "lines"), ("black", "dots")],
)
def test_any_paper_gives_the_same_trace(heart, scores_db, colour, ruling):
    page = read(heart, paper=Paper(GRID_COLOURS[colour], ruling=ruling))
    assert (page.layout, page.doubtful_leads) == ("3x4+1", ())
    assert np.median(scores_db(page, heart)) > 15


@pytest.mark.parametrize(
    ("style", "gains"),
    [
        ({"gain_mm_per_mv": 5}, (5, 5)),
        ({"gain_mm_per_mv": 20, "pulse": "right", "row_spacing_mm": 42}, (20, 20)),
        ({"halves_chest_gain": True}, (10, 5)),
        ({"speed_mm_per_s": 50, "layout": "6x2"}, (10, 10)),
        ({"speed_mm_per_s": 50, "layout": "6x2", "pulse_s": 0.1}, (10, 10)),
    ],
)
@pytest.mark.parametrize("scale_line", [Style.scale_line, ""], ids=["printed", "by the pulse"])
def test_speed_and_gain_are_read_from_the_page(heart, scores_db, style, gains, scale_line):
    page = read(heart, scale_line=scale_line, **style)
    assert page.speed_mm_per_s == style.get("speed_mm_per_s", 25)
    assert (page.lead("I").gain_mm_per_mv, page.lead("V3").gain_mm_per_mv) == gains
    assert np.median(scores_db(page, heart)) > 14


def test_a_slow_heart_is_not_taken_for_fast_paper():
    assert read(simulate_ecg(5, rate_bpm=38), scale_line="").speed_mm_per_s == 25


def test_what_is_not_on_the_page_is_said_to_be_assumed(heart):
    assumed = " ".join(read(heart, layout="strip", pulse="none", names="none", scale_line="").assumptions)
    assert all(words in assumed for words in ("10 mm/mV is assumed", "25 mm/s is assumed", "assumed to be lead II"))


def test_what_is_given_overrides_the_page(scan, page):
    told = digitize(scan, layout="3×4+1", speed_mm_per_s=50, gain_mm_per_mv=20)
    assert told.ecg().duration_s == pytest.approx(5, abs=0.01)
    assert np.nanmax(told.lead("V4").samples_mv) == pytest.approx(np.nanmax(page.lead("V4").samples_mv) / 2, rel=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layout": "3x4+l"}, "Did you mean '3x4"),
        ({"speed_mm_per_s": 0}, "speed of 0 mm/s"),
        ({"gain_mm_per_mv": float("nan")}, "gain of nan"),
    ],
)
def test_impossible_options_are_errors(scan, options, message):
    with pytest.raises(InputError, match=message):
        digitize(scan, **options)


def test_a_rhythm_strip_is_named_by_the_lead_that_it_repeats(heart, scan):
    swapped = Ecg(heart.select(["V2"]).samples_mv.repeat(12, axis=0), heart.rate_hz, heart.leads)
    cut = len(scan) - 42 * 6  # between the last two rows
    page = digitize(np.vstack([scan[:cut], print_page(swapped, px_per_mm=6)[cut:]]))
    assert (page.leads[-1].name, page.leads[-1].is_strip) == ("V2", True)


@pytest.mark.parametrize("turn_deg", [8, 97, 184, -40])
def test_a_tilted_folded_shadowed_photo_is_read_any_way_up(heart, scores_db, turn_deg):
    camera = Camera(turn_deg, 0.06, folds=2, crumple_mm=0.3, shadow=0.4, table_mm=10, blur_px=0.6, noise=3, seed=4)
    page = digitize(simulate_photo(heart, px_per_mm=6, style=Style(scribbles=1), camera=camera))
    assert page.layout == "3x4+1"
    assert np.median(scores_db(page, heart)) > 13


def test_rows_are_followed_where_they_overlap(heart, scores_db):
    tall = replace(heart, samples_mv=heart.samples_mv * 2.6 / np.abs(heart.samples_mv).max())
    page = read(tall, row_spacing_mm=20)
    assert any(page.lead(upper).cell.bottom_mm > page.lead(lower).cell.top_mm + 4 for upper, lower in [("V4", "V5")])
    assert np.median(scores_db(page, tall)) > 15
    assert all(score > 6 for score, lead in zip(scores_db(page, tall), page.leads, strict=True) if lead.is_good)


def test_both_back_ends_read_the_same(scan, page):
    other = digitize(scan, backend="tflite").ecg().samples_mv
    np.testing.assert_allclose(other, page.ecg().samples_mv, atol=0.01)


def test_the_limb_and_chest_sheets_of_a_pdf_make_one_page(heart, scores_db):
    limb, chest = (print_page(heart, Style(f"6x1-{part}"), px_per_mm=6) for part in ("limb", "chest"))
    file = as_pdf(np.full_like(limb, 255), limb, chest)
    page = digitize(file)
    assert (page.layout, sorted(page.meshes)) == ("12x1", [1, 2])
    assert page.doubts == ()
    assert np.median(scores_db(page, heart)) > 15
    assert {lead.start_s for lead in page.leads} == {0}
    height, width, _ = draw_overlay(file, page).shape
    assert height / width == pytest.approx(2 * limb.shape[0] / limb.shape[1], rel=0.02)


def test_a_second_sheet_of_limb_leads_is_not_taken_for_chest_leads(heart):
    limb = print_page(heart, Style("6x1-limb"), px_per_mm=6)
    page = digitize(as_pdf(limb, limb))
    assert page.layout == "6x1-limb"
    assert "The file's pages other than 1 were left out." in page.assumptions


def test_the_overlay_draws_on_the_printed_trace(scan):
    turned = np.rot90(scan)
    drawn = np.array(Image.fromarray(draw_overlay(turned, digitize(turned))).resize(scan.shape[1::-1]), int)
    is_trace = scan.max(axis=2) < 80
    is_coloured = drawn[..., 1:].max(axis=2) - drawn[..., 0] > 30
    assert is_coloured[is_trace].mean() > 0.5  # the rest is print
    assert is_coloured.mean() < 0.03
