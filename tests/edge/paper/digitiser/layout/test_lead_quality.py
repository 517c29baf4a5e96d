import numpy as np
import pytest

from cardiomotif.paper.digitiser.layout.lead_quality import LeadQuality
from cardiomotif.paper.digitiser.tracing.rows import Rows
from cardiomotif.paper.recording import GOOD_QUALITY

BEATS_PX = np.array([114, 350, 586])
SHOWN = slice(100, 600)  # the outer beats touch its ends, where the lead's name and separator are printed


def quality(heights_px):
    """Of the first row, given each beat's height in each row."""
    beats = np.maximum(1 - np.abs(np.arange(700) - BEATS_PX[:, None]) / 5, 0)
    rows_px = np.array([[200], [500], [800]]) - np.array(heights_px) @ beats
    rows = Rows(rows_px, np.ones(rows_px.shape), *np.zeros((4, *rows_px.shape)))
    return LeadQuality(rows, np.ones((25, 20), bool), BEATS_PX).of(0, SHOWN, 0)


@pytest.mark.parametrize("beat", range(3))
def test_a_beat_that_differs_in_one_row_alone_makes_it_doubtful(beat):
    usual, lost = [80] * 3, np.where(np.arange(3) == beat, 0, 80)
    assert quality([lost, usual, usual]) < GOOD_QUALITY
    # An ectopic beat changes every row.
    assert quality([lost, lost, lost]) >= quality([usual, usual, usual]) > 0.97
