"""The speed of grouping a picture's windows, beside the same algorithm in NumPy, and on a whole page at 300 dpi.

python benchmarks/photo_discovery.py build/data [--threads N]
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import cardiomotif
from cardiomotif.core.arrays import Array
from cardiomotif.paper.blocks.bit_windows import Windows, unpack_columns
from cardiomotif.paper.processing.cleaning import clean_scan
from cardiomotif_train.paper.blocks.grouping import group_windows

PX_PER_MM = 300 / 25.4
HEIGHT, WIDTH, SIGMA = 30, 90, 0.2  # the publication's
TOLERANCE = round(SIGMA**2 * HEIGHT * WIDTH)
CROP_MM = (25, 20)  # about one beat of one lead; NumPy takes minutes over two


def in_numpy(rows: Array, differences: Callable[[Array, Array], Array]) -> Array:
    """Each founder is compared with all the windows that are left, at once."""
    founders, left = np.empty(len(rows), int), np.arange(len(rows))
    while len(left):
        alike = differences(rows, rows[0]) <= TOLERANCE
        founders[left[alike]] = left[0]
        left, rows = left[~alike], rows[~alike]
    return founders


def timed(work: Callable[[], Array], clock: Callable[[], float] = time.process_time) -> tuple[Array, float]:
    start = clock()
    return work(), clock() - start


def ours(bitmap: Array, threads: int) -> Array:
    return group_windows(Windows(bitmap, HEIGHT, WIDTH), TOLERANCE, threads)


def compare(crop: Array) -> None:
    windows = Windows(crop, HEIGHT, WIDTH)
    words = windows.take(np.arange(len(windows)))
    pixels = unpack_columns(words, HEIGHT).reshape(len(words), -1)
    founders, ours_s = min((timed(partial(ours, crop, 1)) for _ in range(3)), key=lambda run: run[1])
    print(f"Crop: {len(windows)} windows in {len(set(founders))} groups, {ours_s:.3f} s")
    peers = {
        "pixels": partial(in_numpy, pixels, lambda rows, one: (rows != one).sum(axis=1, dtype=np.uint16)),
        "packed bits": partial(in_numpy, words, lambda rows, one: np.bitwise_count(rows ^ one).sum(axis=1)),
    }
    for name, peer in peers.items():
        theirs, theirs_s = timed(peer)
        assert np.array_equal(founders, theirs)
        print(f"  NumPy on {name}: the same groups in {theirs_s:.1f} s; ours is {theirs_s / ours_s:.0f} times as fast")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    page = clean_scan(cardiomotif.digitize(min((arguments.data / "reports").glob("*.png")))).pixels(PX_PER_MM)
    compare(page[: round(CROP_MM[0] * PX_PER_MM), : round(CROP_MM[1] * PX_PER_MM)])
    clock = time.process_time if arguments.threads == 1 else time.perf_counter
    founders, spent_s = timed(partial(ours, page, arguments.threads), clock)
    print(f"Page, {arguments.threads} threads: {len(founders)} windows in {len(set(founders))} groups, {spent_s:.1f} s")
