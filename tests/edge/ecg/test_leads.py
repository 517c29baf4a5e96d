"""Lead names, the leads that follow from others, and the recording that holds them."""

import numpy as np
import pytest

from cardiomotif import Ecg
from cardiomotif.core.errors import InputError
from cardiomotif.ecg.leads import STANDARD_LEADS, estimate_absent_leads, standard_name

RIGHT_ARM, LEFT_ARM, LEG, *CHEST = np.random.default_rng(0).normal(size=(9, 100))
TWELVE_MV = np.array(
    [
        *(LEFT_ARM - RIGHT_ARM, LEG - RIGHT_ARM, LEG - LEFT_ARM),
        *(RIGHT_ARM - (LEFT_ARM + LEG) / 2, LEFT_ARM - (RIGHT_ARM + LEG) / 2, LEG - (RIGHT_ARM + LEFT_ARM) / 2),
        *CHEST,
    ]
)


@pytest.mark.parametrize(
    ("name", "lead"),
    [
        *(("avr", "aVR"), ("Lead III", "III"), ("ECG_v2", "V2"), ("MDC_ECG_LEAD_AVF", "aVF"), ("DII", "II")),
        *(("Lead I (Einthoven)", "I"), ("EKG-aVL", "aVL"), ("−aVR", "-aVR")),
        *(("V7", None), ("V4R", None), ("MLII", None), ("vx", None), ("ECG 1", None), ("", None)),
    ],
)
def test_spellings(name, lead):
    assert standard_name(name) == lead


@pytest.mark.parametrize("limbs", [(0, 1), (1, 2), (3, 5), (4, 0)])
def test_any_two_limb_leads_in_any_order_give_the_other_four(limbs):
    rows = np.random.default_rng(0).permutation([*limbs, *range(6, 12)])
    ecg = Ecg(TWELVE_MV[rows], 100, [STANDARD_LEADS[row].lower() for row in rows]).select(STANDARD_LEADS)
    np.testing.assert_allclose(ecg.samples_mv, TWELVE_MV, atol=1e-5)


def test_limb_leads_that_were_not_recorded_together_give_nothing():
    samples_mv = TWELVE_MV[:2].copy()
    samples_mv[0, 50:] = samples_mv[1, :50] = np.nan
    assert np.isnan(Ecg(samples_mv, 100, ("I", "II")).select(["III", "V1"]).samples_mv).all()


@pytest.mark.parametrize(
    ("absent", "unknown"), [([0, 3, 4], []), ([8], []), ([7, 8], [7, 8]), ([6, 8, 10], [6, 8, 10])]
)
def test_an_absent_lead_is_estimated_only_where_that_is_safe(absent, unknown):
    beat_mv, expected = TWELVE_MV.copy(), TWELVE_MV.copy()
    beat_mv[absent] = np.nan
    if 8 in absent:
        expected[8] = (expected[7] + expected[9]) / 2
    expected[unknown] = np.nan
    np.testing.assert_allclose(estimate_absent_leads(beat_mv, STANDARD_LEADS), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("samples", "rate_hz", "leads", "cause"),
    [
        (TWELVE_MV.T, 100, STANDARD_LEADS, "not one row for each of 12 leads"),
        ([], 100, "I", "no samples"),
        (TWELVE_MV[0], 10, "I", "10 Hz is outside"),
        (TWELVE_MV[:2], 100, ("II", "ii"), "more than once"),
    ],
)
def test_faults(samples, rate_hz, leads, cause):
    with pytest.raises(InputError, match=cause):
        Ecg(samples, rate_hz, leads)
