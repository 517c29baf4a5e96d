"""All that the word reader knows, in the order of its outputs."""

from cardiomotif.ecg.leads import INVERTED_AVR, STANDARD_LEADS
from cardiomotif.paper.layouts import OTHER_LEAD

NAMES = (*STANDARD_LEADS, INVERTED_AVR, OTHER_LEAD)
SPEEDS_MM_PER_S = (5.0, 10.0, 12.5, 25.0, 50.0, 100.0)
GAINS_MM_PER_MV = ((2.5, 2.5), (5.0, 5.0), (10.0, 10.0), (20.0, 20.0), (10.0, 5.0), (20.0, 10.0))  # limb and chest

OF_NAMES = slice(0, len(NAMES))
OF_SPEEDS = slice(OF_NAMES.stop, OF_NAMES.stop + len(SPEEDS_MM_PER_S))
OF_GAINS = slice(OF_SPEEDS.stop, OF_SPEEDS.stop + len(GAINS_MM_PER_MV))
NO_WORD = OF_GAINS.stop  # any other text, a piece of trace, or a word that is upside down
MEANINGS = NO_WORD + 1
SYMMETRIC = [NAMES.index(name) for name in ("I", "II", "III")]  # they read alike either way up
