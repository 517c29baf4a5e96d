from dataclasses import replace

import numpy as np
import pytest

from cardiomotif.paper.blocks.page_motifs import PageMotifMatcher
from cardiomotif.paper.prepared import prepare_page
from cardiomotif.paper.processing.lead_ink import COLUMNS_PER_S, KNEE_MV, ROWS, Stretch, lead_ink, row_of
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg
from drawn_pages import drawn_page

WIDTH = 16


@pytest.fixture(scope="module")
def page():
    return drawn_page(simulate_ecg(af=True))


@pytest.fixture(scope="module")
def prepared(page):
    return prepare_page(page)


def overlap(first, second):
    return np.mean(np.sum(first.ink / 255 * second.ink / 255, axis=1))


def matcher_of(shapes, leads):
    return PageMotifMatcher(shapes=np.array(shapes), leads=np.array(leads), usual=np.full(len(leads), 0.9))


def plain_feature(shape, ink):
    shape, ink = shape / np.linalg.norm(shape), ink / 255
    overlaps = [np.sum(ink[at : at + WIDTH] * shape) / np.sqrt(WIDTH) for at in range(len(ink) - WIDTH + 1)]
    parts = round(len(ink) / COLUMNS_PER_S / 2.5)
    length = len(overlaps) // parts
    return np.exp(6 * (np.mean([max(overlaps[at * length :][:length]) for at in range(parts)]) - 1))


@pytest.mark.parametrize("printing", [{"speed": 50.0}, {"gain": 5.0, "pen_px": 1}, {"gain": 20.0}, {"pen_px": 3}])
def test_speed_gain_and_pen_leave_a_leads_ink_much_the_same(page, printing):
    other = drawn_page(simulate_ecg(af=True), **printing)
    usual = lead_ink(page, page.lead("V5"))
    assert overlap(usual, lead_ink(other, other.lead("V5"))) > 0.97
    assert overlap(usual, lead_ink(other, other.lead("V1"))) < 0.9


def test_ink_lies_at_the_height_of_the_trace(page):
    lead = page.lead("V5")
    ink, peak = lead_ink(page, lead).ink, np.argmax(lead.samples_mv[:1000])
    top = np.flatnonzero(ink[round(peak / 10)] > 40)[0]
    assert top == pytest.approx(row_of(lead.samples_mv[peak]), abs=1.5)
    assert row_of(np.array([99, 0, -99])).tolist() == [0, (ROWS - 1) / 2, ROWS - 1]
    assert row_of(0) - row_of(KNEE_MV) > 2  # a P wave is rows high


def test_a_neighbours_ink_in_the_cell_is_left_out(page):
    lead, crossed = page.lead("V5"), page.ink.copy()
    crossed[round((lead.cell.top_mm + 3) * page.px_per_mm), :] = 255
    assert overlap(lead_ink(page, lead), lead_ink(replace(page, ink=crossed), lead)) > 0.99


def test_features_equal_sliding_each_motif_by_hand(prepared):
    shapes = np.random.default_rng(0).integers(0, 256, (6, WIDTH, ROWS), np.uint8)
    leads = ["II", "V1", "II", "aVL", "V6", "V1"]
    inks = {stretch.lead: stretch.ink for stretch in prepared.stretches}
    assert len(inks["II"]) == 10 * COLUMNS_PER_S  # the rhythm strip
    expected = [plain_feature(shape, inks[lead]) for shape, lead in zip(shapes, leads, strict=True)]
    matcher = matcher_of(shapes, leads)
    np.testing.assert_allclose(matcher.match(prepared), expected, rtol=1e-4)
    np.testing.assert_allclose(matcher.keep(np.array([1, 4])).match(prepared), np.take(expected, [1, 4]), rtol=1e-4)


def test_a_motif_is_found_where_it_was_cut_from(prepared):
    [stretch] = [stretch for stretch in prepared.stretches if stretch.lead == "V2"]
    matcher = matcher_of([stretch.ink[50 : 50 + WIDTH], 255 * np.eye(WIDTH, ROWS, dtype=np.uint8)], ["V2", "V2"])
    [match] = matcher.locate(prepared, 0)
    assert (match.lead, match.start_s, match.end_s) == ("V2", pytest.approx(6.0), pytest.approx(6.32))
    assert matcher.locate(prepared, 1) == []


def test_a_lead_that_is_unread_or_shorter_than_the_motif_has_no_feature(prepared):
    stub = Stretch("I", 0, prepared.stretches[0].ink[: WIDTH - 1])
    matcher = matcher_of(np.ones((2, WIDTH, ROWS), np.uint8), ["I", "V3"])
    assert np.isnan(matcher.match(replace(prepared, stretches=(stub,)))).all()
