"""How far whole lines of the grid were printed from their places.

A program that draws a page moves each line to a whole pixel, by up to 0.13 mm, and leaves the trace where it belongs.
A mesh that followed those lines would make a QRS complex early or late by as much.
"""

import numpy as np

from cardiomotif.core.arrays import Array

MIN_CROSSINGS = 4  # along a line, to tell its usual bend
USUAL_BEND = 0.01  # in squares: what the paper itself bends along a whole line, where it has no fold
LEAST_BEND = 0.003
SCATTER_OF_MEDIAN = 0.6  # of the offsets, for each unit of the median bend that they cause
PASSES = 6


def line_offsets(strays: Array, is_seen: Array) -> Array:
    """In squares, for each column of crossings, from how far each strays across its line.

    Offsets bend every line a little, whereas folds bend few lines by much, so the paper's own bends cost by their
    size and not by its square.
    """
    bends, is_measured = _usual_bends(strays, is_seen)
    if not is_measured.any():
        return np.zeros(strays.shape[1])
    scatter = SCATTER_OF_MEDIAN * np.median(np.abs(bends[is_measured]))
    identity = np.eye(strays.shape[1])
    bending = np.diff(identity, 2, axis=0)
    own_bends = np.full(len(bends), USUAL_BEND)
    for _ in range(PASSES):
        weights = is_measured * scatter**2 / (USUAL_BEND * own_bends)
        weighted = bending.T * weights
        offsets = np.linalg.solve(identity + weighted @ bending, weighted @ bends)
        own_bends = np.abs(bends - bending @ offsets) + LEAST_BEND
    return offsets


def _usual_bends(strays: Array, is_seen: Array) -> tuple[Array, Array]:
    """For each inner line: the median of its second differences with its neighbours, and whether enough were seen."""
    is_whole = is_seen[:, :-2] & is_seen[:, 1:-1] & is_seen[:, 2:]
    counts = is_whole.sum(axis=0)
    ranked = np.sort(np.where(is_whole, np.diff(strays, 2, axis=1), np.inf), axis=0)
    is_measured = counts >= MIN_CROSSINGS
    return np.where(is_measured, ranked[counts // 2, np.arange(len(counts))], 0), is_measured
