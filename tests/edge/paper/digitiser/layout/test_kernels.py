"""The fast steps, on traces whose right values are known."""

import numpy as np
import pytest

from cardiomotif.ecg.leads import LIMB_FROM_I_AND_II, LIMB_LEADS
from cardiomotif.paper.digitiser.layout.limb_laws import limb_misfit
from cardiomotif.paper.digitiser.layout.resampling import resample


def test_resampling_bridges_short_gaps_only():
    heights = 10 * np.sin(np.arange(200) / 15)
    heights[50:55] = heights[120:160] = np.nan
    at = np.arange(2, 197, 0.4)
    curve, is_hidden = resample(heights, at), (at > 119.01) & (at < 160.01)
    assert np.isnan(curve[is_hidden]).all()
    assert curve[~is_hidden] == pytest.approx(10 * np.sin(at[~is_hidden] / 15), abs=0.1)


def test_the_limb_misfit_is_nil_for_one_heart_and_one_for_unrelated_traces():
    rng, names = np.random.default_rng(0), list(LIMB_LEADS)
    related = LIMB_FROM_I_AND_II @ rng.normal(0, 10, (2, 4000))
    scaled = related * rng.uniform(0.5, 2, (6, 1))
    assert limb_misfit(related, names) < 0.001
    assert limb_misfit(scaled, names, free_gains=True) < 0.001 < 0.05 < limb_misfit(scaled, names)
    assert limb_misfit(rng.normal(0, 10, (6, 4000)), names) == pytest.approx(1, abs=0.05)
    assert limb_misfit(np.zeros((6, 4000)), names) == pytest.approx(1)
