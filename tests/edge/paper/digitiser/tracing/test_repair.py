import numpy as np
import pytest

from cardiomotif.paper.digitiser.digitizing import digitize
from cardiomotif.paper.digitiser.tracing.ink import Ink
from cardiomotif.paper.digitiser.tracing.repair import drop_detours, drop_hops, fill_level_gaps
from cardiomotif.paper.digitiser.tracing.rows import Rows

GAP = np.s_[150:230]


@pytest.mark.parametrize("is_printed", [True, False])
@pytest.mark.parametrize("height_px", [80, 91], ids=["on a line of a dark grid", "between its lines"])
def test_a_gap_is_closed_only_where_the_page_shows_a_trace(height_px, is_printed):
    flat = np.full((200, 400, 3), 200, np.uint8)
    flat[::40] = flat[:, ::40] = 90
    blank = flat[height_px, GAP].copy()
    flat[height_px] = 20
    if not is_printed:
        flat[height_px, GAP] = blank
    heights_px, weight = np.full((1, 400), float(height_px)), np.ones((1, 400))
    heights_px[0, GAP], weight[0, GAP] = np.nan, 0
    ink = Ink.blank(200, 400)
    repaired = fill_level_gaps(Rows(heights_px, weight, *np.zeros((4, 1, 400))), ink, flat)
    np.testing.assert_array_equal(repaired.height_px[0, GAP], height_px if is_printed else np.nan)
    assert ink.stroke.sum() == 80 * 255 * is_printed


@pytest.mark.parametrize(("spike_px", "is_hop"), [(200, True), (500, False)], ids=["hop", "pacemaker"])
def test_a_spike_is_dropped_only_where_it_ends_on_another_row(spike_px, is_hop):
    heights_px = np.tile([[100.0], [350.0]], 200)
    heights_px[0] += np.interp(np.arange(200), [95, 105, 115], [0, 200, 0])  # a deep S wave, at 200 in column 100
    heights_px[1, 99:102] = spike_px
    wanted_px = heights_px.copy()
    wanted_px[1, 99:102] = np.nan if is_hop else spike_px
    repaired = drop_hops(Rows(heights_px, np.ones((2, 200)), *np.zeros((4, 2, 200))))
    np.testing.assert_array_equal(repaired.height_px, wanted_px)


def test_a_clean_page_with_level_baselines_is_read(real_data):
    assert digitize(real_data("rendered") / "060.png").doubtful_leads == ()


@pytest.mark.parametrize(("is_joined", "is_kept"), [(False, False), (True, True)], ids=["frame", "raised ST"])
def test_a_level_stretch_far_from_the_row_is_dropped_only_if_blank_paper_lies_between(is_joined, is_kept):
    heights_px, leap_px = np.full((1, 400), 300.0), np.zeros((1, 400))
    heights_px[0, 100:140] = 180
    leap_px[0, [100, 140]] = 0 if is_joined else 115
    zeros = np.zeros((1, 400))
    repaired = drop_detours(Rows(heights_px, zeros + 1, zeros, leap_px, zeros, zeros))
    assert np.isfinite(repaired.height_px).sum() == (400 if is_kept else 360)
