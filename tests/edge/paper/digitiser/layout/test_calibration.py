import pytest

from cardiomotif.paper.digitiser.layout.beat_shape import BeatShape
from cardiomotif.paper.digitiser.layout.calibration import calibrate
from cardiomotif.paper.digitiser.layout.printed_scale import PrintedScale
from cardiomotif.paper.digitiser.layout.pulses import Pulse
from cardiomotif.paper.layouts import LAYOUTS

PULSE, WIDE_PULSE = Pulse(1, 10, 10, 5), Pulse(1, 10, 10, 10)
ORDINARY, BROAD, STRETCHED = BeatShape(21, 0.6, 6.5, 1), BeatShape(16, 1.2, 7, 1), BeatShape(42, 1.2, 13, 1)


@pytest.mark.parametrize(
    ("pulse", "beats", "layout", "printed", "speed", "is_said", "is_doubt"),
    [
        (PULSE, STRETCHED, "strip", (25,), 25, False, False),
        (PULSE, BROAD, "strip", (50,), 50, False, False),
        (WIDE_PULSE, ORDINARY, "strip", (), 50, False, False),
        (PULSE, ORDINARY, "strip", (), 25, True, False),
        (PULSE, BROAD, "strip", (), 25, True, True),
        (PULSE, BROAD, "3x4", (), 25, True, False),
        (PULSE, STRETCHED, "6x2", (), 50, True, True),
        (None, None, "strip", (), 25, True, True),
        (WIDE_PULSE, ORDINARY, "6x2", (25,), 50, True, True),
        (PULSE, ORDINARY, "3x4+1", (12.5, 25), 25, True, True),
    ],
)
def test_the_speed(pulse, beats, layout, printed, speed, is_said, is_doubt):
    found = calibrate(pulse, beats, LAYOUTS[layout], gain_mm_per_mv=10, printed=PrintedScale(printed))
    assert (found.speed_mm_per_s, bool(found.assumptions), bool(found.doubts)) == (speed, is_said, is_doubt)


@pytest.mark.parametrize(
    ("pulse", "printed", "gains", "is_said", "is_doubt"),
    [
        (PULSE, [], (10, 10), False, False),
        (None, [(5, 5)], (5, 5), False, False),
        (PULSE, [(10, 5)], (10, 5), False, False),
        (Pulse(1, 10, 5, 5), [(10, 10)], (10, 5), False, False),
        (None, [], (10, 10), True, False),
        (PULSE, [(20, 20)], (20, 20), True, True),
        (None, [(5, 5), (20, 20)], (10, 10), True, True),
    ],
)
def test_the_gains(pulse, printed, gains, is_said, is_doubt):
    found = calibrate(pulse, ORDINARY, LAYOUTS["6x2"], 25, printed=PrintedScale(gains=tuple(printed)))
    assert (found.gain_mm_per_mv("I"), found.gain_mm_per_mv("V1")) == gains
    assert (bool(found.assumptions), bool(found.doubts)) == (is_said, is_doubt)
