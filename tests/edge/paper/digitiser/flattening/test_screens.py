"""A dark screen is turned into paper, and paper is left alone."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from cardiomotif.paper.digitiser.digitizing import digitize
from cardiomotif.paper.digitiser.flattening.screens import dark_on_light
from cardiomotif.paper.readers.pictures import read_pictures
from cardiomotif_train.paper.simulators.camera import Camera, photograph
from cardiomotif_train.paper.simulators.pages import print_page
from cardiomotif_train.paper.simulators.styles import Paper, Style


def screen(heart, ground, trace):
    paper = Paper(colour=ground, grid_colour=tuple(level + 45 for level in ground))
    return print_page(heart, Style(paper=paper, ink_colour=trace), px_per_mm=5)


def test_a_screenshot_of_a_monitor_is_read(real_data):
    page = digitize(real_data("cases") / "dark-screen.png")
    assert (page.layout, page.doubtful_leads) == ("3x4", ())


@pytest.mark.parametrize(
    ("ground", "trace"), [((0, 0, 0), (60, 90, 255)), ((10, 15, 70), (250, 220, 60)), ((30, 30, 30), (255, 40, 40))]
)
def test_a_trace_of_any_colour_is_read(heart, scores_db, ground, trace):
    assert np.median(scores_db(digitize(screen(heart, ground, trace)), heart)) > 15


def test_a_photo_of_a_monitor_before_a_bright_wall_is_read(heart, scores_db):
    framed = cv2.copyMakeBorder(screen(heart, (25, 25, 30), (60, 230, 90)), *[200] * 4, 0, value=(235, 230, 220))
    photo = photograph(framed, 5, Camera(turn_deg=4, tilt=0.03, blur_px=0.5, noise=2, table_mm=5))
    assert np.median(scores_db(digitize(photo), heart)) > 12


@pytest.mark.parametrize("light", [0.12, 0.3, 0.5])
def test_a_dim_photo_of_paper_is_left_alone(scan, light):
    camera = Camera(light=(light,) * 3, shadow=0.4, noise=4, sharpening=0.8, table_mm=20)
    photo = next(read_pictures(photograph(scan, 6, camera)))
    assert dark_on_light(photo) is photo


def test_a_page_on_a_dark_cloth_with_light_lines_is_left_alone(scan):
    table = np.full((2200, 3000, 3), 25, np.uint8)
    table[np.arange(2200) % 45 < 3] = table[:, np.arange(3000) % 45 < 3] = 200
    table[300 : 300 + scan.shape[0], 200 : 200 + scan.shape[1]] = scan
    assert dark_on_light(table) is table


def test_paper_whose_grid_covers_half_of_it_is_left_alone(heart):
    paper = replace(Paper(), grid_colour=(120, 30, 40), minor_width_mm=0.3, minor_strength=1)
    page = print_page(heart, Style(paper=paper), px_per_mm=6)
    photo = next(read_pictures(photograph(page, 6, Camera(light=(0.6, 0.6, 0.6), sharpening=0.8))))
    assert dark_on_light(photo) is photo
