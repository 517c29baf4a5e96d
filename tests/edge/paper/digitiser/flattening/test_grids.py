"""Grids of every kind get a mesh of the right scale that covers them, and other pictures get none."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from cardiomotif.paper.digitiser.flattening.lighting import even_light
from cardiomotif.paper.digitiser.flattening.mesh import find_meshes
from cardiomotif.paper.digitiser.flattening.scale import scale_of_even_grid
from cardiomotif.paper.digitiser.flattening.sharpness import line_width_mm, pen_width_px
from cardiomotif.paper.digitiser.flattening.warp import flatten
from cardiomotif.paper.readers.pictures import read_pictures
from cardiomotif_train.paper.simulators.camera import Camera, photograph
from cardiomotif_train.paper.simulators.devices import on_millimetre_paper
from cardiomotif_train.paper.simulators.pages import print_page
from cardiomotif_train.paper.simulators.styles import Paper, Style

HAND_HELD = Camera(turn_deg=6, tilt=0.03, folds=1, shadow=0.2, table_mm=10, blur_px=0.5, noise=2, seed=2)


def decoded(source):
    return next(read_pictures(source))


def first_mesh(picture):
    return next(find_meshes(picture))


def squares_off_px(mesh):
    """How far any square's side is from the usual one."""
    steps = (np.diff(mesh.points, axis=axis) for axis in (0, 1))
    return max(np.abs(step - np.median(step, axis=(0, 1))).max() for step in steps)


def bands(gap_mm, indent_mm=0.0):
    """Three faint grids of 30 by 200 mm at 6 pixels a millimetre, each ruled from its own corner."""
    ruled = np.full((181, 1201), 255, np.uint8)
    ruled[::6], ruled[:, ::6], ruled[::30], ruled[:, ::30] = 240, 240, 205, 205
    page = np.full((1000, 1450, 3), 255, np.uint8)
    for band in range(3):
        top, left = 150 + round(6 * band * (30 + gap_mm)), 100 + round(6 * band * indent_mm)
        page[top : top + 181, left : left + 1201] = ruled[..., None]
    return page


@pytest.mark.parametrize(("gap_mm", "indent_mm"), [(7, 0), (8.5, 1.5), (10, 0), (17, 2)])
def test_bands_that_are_out_of_step_share_one_even_mesh(gap_mm, indent_mm):
    mesh = first_mesh(bands(gap_mm, indent_mm))
    heights_px = mesh.points[mesh.seen][:, 1]
    assert heights_px.min() < 150 + 35 and heights_px.max() > 150 + 6 * (90 + 2 * gap_mm) - 35
    assert mesh.px_per_mm == pytest.approx(6, rel=0.002)
    assert squares_off_px(mesh) < 0.3
    assert mesh.is_flat_scan and mesh.is_scale_sure


@pytest.mark.parametrize("turn_deg", [5, 95])
def test_bands_are_found_in_a_photo(turn_deg):
    mesh = first_mesh(decoded(photograph(bands(7), 6, replace(HAND_HELD, turn_deg=turn_deg))))
    assert mesh.seen.sum() > 3 * 5 * 39
    assert not mesh.is_flat_scan


def test_a_watch_page_is_covered_down_to_its_line_of_text(real_data):
    mesh = first_mesh(decoded(real_data("cases") / "watch-three-bands.png"))
    heights_px = mesh.points[mesh.seen][:, 1]
    assert mesh.px_per_mm == pytest.approx(150 / 25.4, rel=0.003)
    assert heights_px.min() < 505 and heights_px.max() > 1055
    assert mesh.points[-1, :, 1].min() > 1160
    assert mesh.is_flat_scan


@pytest.mark.parametrize("number", range(1, 6))
def test_a_dotted_grid_in_a_jpeg_is_found_whole_and_is_not_blurred(real_data, number):
    picture = decoded(real_data("cases") / f"report-{number}.jpg")
    mesh = first_mesh(picture)
    assert mesh.px_per_mm == pytest.approx(7.96, rel=0.005)
    assert mesh.seen.sum() > 0.85 * 52 * 31
    assert mesh.is_flat_scan
    assert line_width_mm(even_light(flatten(picture, mesh)), mesh.seen) < 0.4


def test_a_stretched_strip_without_5_mm_lines_gets_its_scale(real_data):
    mesh = first_mesh(decoded(real_data("cases") / "strip-without-5mm-lines.png"))
    right_px, down_px = (np.median(np.diff(mesh.points[..., 1 - axis], axis=axis)) for axis in (1, 0))
    assert (right_px / 5, down_px / 5) == pytest.approx((20.13, 14.6), rel=0.01)
    assert mesh.seen.any(axis=0).sum() >= 48
    assert mesh.is_scale_sure


def test_a_coarse_scan_gets_its_mesh(real_data):
    mesh = first_mesh(decoded(real_data("wild") / "ecg00054.png"))
    assert mesh.px_per_mm == pytest.approx(2.33, rel=0.01)
    assert mesh.seen.sum() > 1200


@pytest.mark.parametrize(("layout", "px_per_mm"), [("3x4+1", 5), ("3x4+1", 9), ("strip", 6)])
def test_paper_with_1_mm_lines_alone_gets_its_scale(heart, layout, px_per_mm):
    page = print_page(heart, on_millimetre_paper(Style(layout)), px_per_mm=px_per_mm)
    mesh = first_mesh(decoded(photograph(page, px_per_mm, HAND_HELD)))
    assert mesh.px_per_mm == pytest.approx(px_per_mm, rel=0.05)
    assert mesh.is_scale_sure


@pytest.mark.parametrize(("speed_mm_per_s", "px_per_mm"), [(25, 2.5), (25, 6), (50, 4)])
def test_paper_with_5_mm_lines_alone_keeps_its_scale(heart, speed_mm_per_s, px_per_mm):
    style = Style(paper=Paper(minor_strength=0), speed_mm_per_s=speed_mm_per_s)
    mesh = first_mesh(print_page(heart, style, px_per_mm=px_per_mm))
    assert mesh.px_per_mm == pytest.approx(px_per_mm, rel=0.01)
    assert mesh.is_scale_sure


def test_a_piece_of_1_mm_paper_that_could_be_a_page_is_in_doubt(heart):
    piece = print_page(heart, on_millimetre_paper(Style("strip", pen_width_mm=0.3)), px_per_mm=14)[:, 700:1600]
    assert not first_mesh(np.ascontiguousarray(piece)).turned(1).is_scale_sure


@pytest.mark.parametrize(
    ("cells", "pen_cells", "expected"),
    [
        ((43, 56), 0.06, (5, True)),
        ((43, 56), 0.4, (5, False)),
        ((200, 270), 0.3, (1, True)),
        ((200, 270), 0.05, (1, False)),
        ((8, 150), 0.06, (5, True)),
        ((40, 105), 0.06, (5, True)),
        ((40, 105), 0.16, (5, False)),
        ((40, 105), 0.35, (1, True)),
    ],
)
def test_an_even_grid_is_sure_only_if_its_size_and_pen_agree(cells, pen_cells, expected):
    assert scale_of_even_grid(cells, pen_cells) == expected


@pytest.mark.parametrize("quality", [30, 60, 90])
def test_the_blocks_of_a_jpeg_are_no_grid(heart, quality):
    page = print_page(heart, Style(paper=Paper(grid_colour=Paper().colour)), px_per_mm=6)
    camera = Camera(shadow=0.3, noise=4, jpeg_quality=quality)
    assert not [mesh for mesh in find_meshes(decoded(photograph(page, 6, camera))) if mesh.is_scale_sure]


def test_lines_that_were_drawn_on_whole_pixels_do_not_bend_the_mesh():
    page = np.full((900, 1400, 3), 255, np.uint8)
    lines_px = np.rint(np.arange(20, 1380, 19.685)).astype(int)
    page[lines_px[lines_px < 880]] = page[:, lines_px] = 150
    assert squares_off_px(first_mesh(page)) < 0.07


@pytest.mark.parametrize("blur_px", [1.5, 3])
def test_blur_is_measured_and_a_bold_grid_is_none(heart, blur_px):
    bold = print_page(heart, Style(paper=Paper(major_width_mm=0.8, grid_colour=(240, 170, 170))), px_per_mm=8)
    mesh = first_mesh(bold)
    sharp_mm, blurred_mm = (
        line_width_mm(even_light(flatten(picture, mesh)), mesh.seen)
        for picture in (bold, cv2.GaussianBlur(bold, (0, 0), blur_px))
    )
    assert sharp_mm < 0.4
    assert blurred_mm == pytest.approx(np.hypot(2.355 * blur_px / 8, 0.25), rel=0.3)


@pytest.mark.parametrize("width_px", [2, 5])
def test_the_pen_is_as_wide_as_it_was_drawn(width_px):
    page = np.full((200, 400, 3), 230, np.uint8)
    page[::20] = page[:, ::20] = 180
    page[90 : 90 + width_px] = 20
    assert pen_width_px(page, 20 * np.argwhere(np.ones((20, 10))), 20) == pytest.approx(width_px, abs=0.1)
