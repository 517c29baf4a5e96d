"""What the beats of a page tell about each other: where the paper has moved, and what a separator hides."""

import numpy as np
import pytest

from cardiomotif.paper.digitiser.layout.alignment import Stretch, beat_shifts_px
from cardiomotif.paper.digitiser.layout.ends import BEYOND_PX, LeadEnds
from cardiomotif.paper.digitiser.tracing.rows import Rows

BEATS_PX = np.array([90, 260, 400, 590, 760, 900])
COLUMNS = np.arange(1000)


def rows_px(moved_px, heights_px=(80, -60, 100, 70)):
    places_px = BEATS_PX + 0.3 + moved_px  # rows by beats
    beats = np.exp(-(((COLUMNS - places_px[..., None]) / 3) ** 2)).sum(axis=1)
    return 200.0 * np.arange(1, 5)[:, None] - np.array(heights_px)[:, None] * beats


@pytest.mark.parametrize("seed", range(3))
def test_a_beat_that_is_moved_in_one_row_is_told_from_one_that_is_early_in_all(seed):
    rng = np.random.default_rng(seed)
    moved_px = rng.normal(0, 0.5, (4, 6))
    heights_px = rows_px(moved_px + rng.uniform(-1, 1, 6))
    found = beat_shifts_px(heights_px, [Stretch(row, slice(0, 1000)) for row in range(4)], BEATS_PX, 200)
    # What all rows or all beats share cannot be known.
    knowable_px = moved_px - moved_px.mean(axis=0) - moved_px.mean(axis=1, keepdims=True) + moved_px.mean()
    np.testing.assert_allclose([shifts_px for _, shifts_px in found], knowable_px, atol=0.05)


def test_a_beat_of_another_shape_is_not_moved():
    heights_px = rows_px(np.zeros((4, 6)))
    heights_px[0, 380:420] = 200 + 90 * np.exp(-(((COLUMNS[380:420] - 402) / 7) ** 2))
    (columns, shifts_px), *_ = beat_shifts_px(
        heights_px, [Stretch(row, slice(0, 1000)) for row in range(4)], BEATS_PX, 200
    )
    assert 400 not in columns
    assert np.abs(shifts_px).max() < 0.01


@pytest.mark.parametrize(("is_like_the_others", "expected_px"), [(True, 80), (False, np.nan)])
def test_a_peak_under_a_separator_is_taken_from_a_beat_like_it(is_like_the_others, expected_px):
    heights_px = rows_px(np.zeros((4, 6)))
    heights_px[0, 588:593] = np.nan
    if not is_like_the_others:
        heights_px[3, 570:610] = 800 + 90 * np.exp(-(((COLUMNS[570:610] - 590) / 7) ** 2))
    rows = Rows(heights_px, np.isfinite(heights_px) * 1.0, *np.zeros((4, 4, 1000)))
    lead_px = LeadEnds(rows, BEATS_PX, range(3, 4)).heights_px(0, slice(0, 592))
    assert 200 - lead_px[BEYOND_PX + 590] == pytest.approx(expected_px, abs=2, nan_ok=True)
