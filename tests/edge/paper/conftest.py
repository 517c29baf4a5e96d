import numpy as np
import pytest
import soxr

from cardiomotif.paper.digitiser.digitizing import digitize
from cardiomotif.paper.recording import RATE_HZ
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg
from cardiomotif_train.paper.simulators.pages import print_page


@pytest.fixture(scope="session")
def heart():
    return simulate_ecg(3, rate_bpm=68, rate_hz=RATE_HZ)


@pytest.fixture(scope="session")
def scan(heart):
    """A clean 3x4+1 page at 6 pixels a millimetre."""
    return print_page(heart, px_per_mm=6)


@pytest.fixture(scope="session")
def page(scan):
    return digitize(scan)


@pytest.fixture(scope="session")
def scores_db():
    """Each lead's signal-to-noise ratio, after the best shift within 40 ms. A missing sample counts as zero."""

    def score(page, ecg):
        found = []
        for lead in page.leads:
            true_mv = soxr.resample(ecg.select([lead.name]).samples_mv[0], ecg.rate_hz, RATE_HZ)
            true_mv = true_mv[round(lead.start_s * RATE_HZ) :][: len(lead.samples_mv)]
            traced_mv = np.pad(np.nan_to_num(lead.samples_mv), 20, mode="edge")
            errors = np.var(np.lib.stride_tricks.sliding_window_view(traced_mv, len(true_mv)) - true_mv, axis=1)
            found.append(10 * np.log10(true_mv.var() / errors.min()))
        return np.array(found)

    return score
