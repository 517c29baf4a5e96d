"""The fast steps of the reader of paths, each against its slow and obvious twin."""

import numpy as np
import pytest

from cardiomotif.paper.digitiser.vector import columns
from cardiomotif.paper.digitiser.vector.table import INSET_MM
from cardiomotif.paper.digitiser.vector.traces import Trace
from cardiomotif.paper.readers import pdf_paths


def test_curves_are_flattened_as_by_repeated_halving():
    points = np.random.default_rng(0).uniform(0, 50, (9, 2))
    is_curved = np.array([0, 1, 1, 1, 0, 0, 1, 1, 1], bool)

    def along(controls, share):
        while len(controls) > 1:
            controls = controls[:-1] + share * np.diff(controls, axis=0)
        return controls[0]

    shares = np.linspace(0, 1, pdf_paths._CURVE_STEPS + 1)[1:]
    first, second = ([along(points[start : start + 4], share) for share in shares] for start in (0, 5))
    flattened, _ = pdf_paths._without_curves(points, is_curved)
    assert flattened == pytest.approx(np.array([points[0], *first, *points[4:6], *second]))


def test_what_a_column_leaves_of_the_strip_is_what_least_squares_leave():
    rng, x_mm = np.random.default_rng(1), np.arange(0, 10, columns.STEP_MM)
    column = [Trace((np.column_stack([x_mm, rng.normal(size=len(x_mm))]),)) for _ in range(3)]
    strip = rng.normal(size=400)
    waves = np.array(
        [columns._changes(each, np.arange(INSET_MM, x_mm[-1] - INSET_MM, columns.STEP_MM)) for each in column]
    )
    windows = np.lib.stride_tricks.sliding_window_view(strip, waves.shape[1])
    expected = [np.linalg.lstsq(waves.T, window, rcond=None)[1][0] / (window @ window) for window in windows]
    assert columns._unexplained_shares(column, strip) == pytest.approx(expected)


def test_samples_that_were_rounded_to_a_printers_dots_get_their_times_back():
    x_mm, dot_mm = np.arange(2000) * 0.1, 25.4 / 300
    trace = Trace((np.column_stack([dot_mm * np.rint(x_mm / dot_mm), np.sin(3 * x_mm)]),))
    between_mm = x_mm[5:-5] + 0.03
    assert trace.heights_mm(between_mm) == pytest.approx(np.sin(3 * between_mm), abs=0.002)
