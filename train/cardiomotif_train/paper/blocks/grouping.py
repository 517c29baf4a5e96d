"""Grouping the similar windows of a picture: Algorithm 3 of Aldosari et al. 2023, without comparing every pair.

The first window that is left founds a group, and takes every later window within the tolerance. Windows are sorted into
small buckets by the ink in their cells. A bucket's ranges of ink rule out most founders at once, a window's own cells
rule out most of the rest, and only what remains is compared bit by bit.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from cardiomotif.core.arrays import Array
from cardiomotif.paper.blocks.bit_windows import Windows

_BUCKET = 128  # windows; smaller buckets have tighter ranges, but there are more of them to ask
_BATCH = 256  # founders at a time: a bucket is fetched from memory once for all of them
_SAMPLE = 64  # windows, to choose the cell that a bucket is split by
_BUCKETS_PER_THREAD = 256  # fewer are done before a thread has woken
_UNGROUPED = -1


def group_windows(windows: Windows, tolerance: int, threads: int | None = None) -> Array:
    """For each window, the founder of its group. The number of threads does not change the answer."""
    founders = np.full(len(windows), _UNGROUPED, np.int32)
    if not len(windows):
        return founders
    words, starts, ink = _laid_out(windows)
    buckets = _fill_buckets(ink)
    workers = min(threads or numba.config.NUMBA_NUM_THREADS, 1 + len(buckets[0]) // _BUCKETS_PER_THREAD)
    picture, resume = (words, starts, windows.width, ink, tolerance, founders), 0
    with ThreadPoolExecutor(workers) as pool:
        while resume < len(windows):
            batch, resume = _found_groups(*picture, resume)
            task = (*picture, batch, np.ascontiguousarray(ink[batch].T), *buckets)
            others = [pool.submit(_recruit, *task, worker, workers) for worker in range(1, workers)]
            _recruit(*task, 0, workers)
            for other in others:
                other.result()
    return founders


def count_near(windows: Windows, motifs: Array, motif_ink: Array, tolerance: int) -> Array:
    """The counts of `Windows.count_near`, through the buckets. Training asks for millions of them."""
    words, starts, ink = _laid_out(windows)
    return _count(words, starts, motifs, motif_ink, np.ascontiguousarray(motif_ink.T), tolerance, *_fill_buckets(ink))


def _laid_out(windows: Windows) -> tuple[Array, Array, Array]:
    """The picture's words in one row, where in it each window starts, and the ink as windows by cells."""
    starts = windows.corners[0] * windows.words.shape[1] + windows.corners[1]
    return windows.words.ravel(), starts, np.ascontiguousarray(windows.cell_ink.T)


@intrinsic
def _popcount(typing_context: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@numba.njit(cache=True, nogil=True)
def distance(first: Array, second: Array) -> int:
    """Between two runs of words."""
    total = np.uint32(0)
    for at in range(len(first)):
        total = np.uint32(total + _popcount(first.dtype.type(first[at] ^ second[at])))
    return int(total)


def _fill_buckets(ink: Array) -> tuple[Array, Array, Array, Array]:
    """Each bucket's size, its windows, their ink as cells by windows, and each cell's least and most ink."""
    order = np.arange(len(ink), dtype=np.int32)
    pending, spans = [(0, len(ink))], []
    while pending:
        first, last = pending.pop()
        if last - first <= _BUCKET:
            spans.append((first, last))
        else:
            middle = first + _split(ink, order[first:last])
            pending += [(first, middle), (middle, last)]
    firsts, lasts = np.array(spans).T
    members = order[np.minimum(firsts[:, None] + np.arange(_BUCKET), lasts[:, None] - 1)]  # the last fills spare slots
    inks = np.ascontiguousarray(ink.take(members, axis=0).swapaxes(1, 2))
    return lasts - firsts, members, inks, np.stack([inks.min(axis=2), inks.max(axis=2)], axis=2)


@numba.njit(cache=True, nogil=True)
def _split(ink: Array, order: Array) -> int:
    """Moves the windows with less than the mean ink in the most varied cell to the front, and counts them."""
    step, widest, cell, mean, front = len(order) // _SAMPLE, -1, 0, 0.0, 0
    for other in range(ink.shape[1]):
        total, squares = 0, 0
        for at in range(_SAMPLE):
            level = ink[order[at * step], other]
            total += level
            squares += level * level
        spread = _SAMPLE * squares - total * total
        if spread > widest:
            widest, cell, mean = spread, other, total / _SAMPLE
    for at in range(len(order)):
        order[at], order[front] = order[front], order[at]
        front += ink[order[front], cell] < mean
    return front or len(order) // 2


@numba.njit(cache=True, nogil=True)
def _measure(inks: Array, size: int, ranges: Array) -> None:
    for cell in range(len(inks)):
        least = most = inks[cell, 0]
        for slot in range(size):
            least, most = min(least, inks[cell, slot]), max(most, inks[cell, slot])
        ranges[cell, 0], ranges[cell, 1] = least, most


@numba.njit(cache=True, nogil=True)
def _found_groups(
    words: Array, starts: Array, width: int, ink: Array, tolerance: int, founders: Array, window: int
) -> tuple[Array, int]:
    """The next batch of founders from this window on, and the window to go on from."""
    batch, count = np.empty(_BATCH, np.int32), 0
    batch_ink, bounds = np.zeros((ink.shape[1], _BATCH), np.int16), np.empty(_BATCH, np.int16)
    while window < len(founders) and count < _BATCH:
        if founders[window] == _UNGROUPED:
            run, founder = words[starts[window] : starts[window] + width], window
            _bound(batch_ink, ink[window], bounds)
            for earlier in range(count):
                start = starts[batch[earlier]]
                if bounds[earlier] <= tolerance and distance(run, words[start : start + width]) <= tolerance:
                    founder = batch[earlier]
                    break
            founders[window] = founder
            if founder == window:
                batch[count] = window
                for cell in range(len(batch_ink)):  # a slice would take seconds longer to compile
                    batch_ink[cell, count] = ink[window, cell]
                count += 1
        window += 1
    return batch[:count], window


@numba.njit(cache=True, nogil=True)
def _recruit(
    words: Array,
    starts: Array,
    width: int,
    ink: Array,
    tolerance: int,
    founders: Array,
    batch: Array,
    batch_ink: Array,
    sizes: Array,
    members: Array,
    inks: Array,
    ranges: Array,
    worker: int,
    workers: int,
) -> None:
    """Gives each ungrouped window in this worker's buckets to the first founder that is near enough."""
    gaps, bounds = np.empty(len(batch), np.int16), np.empty(_BUCKET, np.int16)
    for bucket in range(worker, len(sizes), workers):
        if not sizes[bucket]:
            continue
        _gap(batch_ink, ranges[bucket], gaps)
        asked = False
        for place in range(len(batch)):
            if gaps[place] > tolerance:
                continue
            asked, founder = True, batch[place]
            if _bound(inks[bucket], ink[founder], bounds[: sizes[bucket]]) > tolerance:
                continue
            run = words[starts[founder] : starts[founder] + width]
            for slot in range(sizes[bucket]):
                if bounds[slot] <= tolerance:
                    window = members[bucket, slot]
                    start = starts[window]
                    if founders[window] == _UNGROUPED and distance(run, words[start : start + width]) <= tolerance:
                        founders[window] = founder
        if asked:
            sizes[bucket] = _drop_grouped(members[bucket], inks[bucket], ranges[bucket], sizes[bucket], founders)


@numba.njit(cache=True, nogil=True)
def _count(
    words: Array,
    starts: Array,
    motifs: Array,
    ink: Array,
    ink_by_cell: Array,
    tolerance: int,
    sizes: Array,
    members: Array,
    inks: Array,
    ranges: Array,
) -> Array:
    counts, gaps, bounds = np.zeros(len(motifs), np.int32), np.empty(len(motifs), np.int16), np.empty(_BUCKET, np.int16)
    for bucket, size in enumerate(sizes):
        _gap(ink_by_cell, ranges[bucket], gaps)
        for motif in range(len(motifs)):
            if gaps[motif] <= tolerance and _bound(inks[bucket], ink[motif], bounds[:size]) <= tolerance:
                for slot in range(size):
                    if bounds[slot] <= tolerance:
                        start = starts[members[bucket, slot]]
                        counts[motif] += distance(motifs[motif], words[start : start + motifs.shape[1]]) <= tolerance
    return counts


@numba.njit(cache=True, nogil=True)
def _gap(inks: Array, ranges: Array, gaps: Array) -> None:
    """For each of some windows, a lower bound on its distance to every window whose ink is within these ranges."""
    gaps.fill(0)
    for cell in range(len(inks)):
        least, most, row = ranges[cell, 0], ranges[cell, 1], inks[cell]
        for at in range(len(gaps)):
            gaps[at] += max(np.int16(least - row[at]), np.int16(row[at] - most), np.int16(0))


@numba.njit(cache=True, nogil=True)
def _bound(inks: Array, one: Array, bounds: Array) -> int:
    """For each of some windows, a lower bound on its distance to one window. Returns the lowest."""
    bounds.fill(0)
    for cell in range(len(inks)):
        level, row = one[cell], inks[cell]
        for at in range(len(bounds)):
            bounds[at] += max(np.int16(level - row[at]), np.int16(row[at] - level))
    lowest = np.int16(2**15 - 1)
    for at in range(len(bounds)):
        lowest = min(lowest, bounds[at])
    return int(lowest)


@numba.njit(cache=True, nogil=True)
def _drop_grouped(members: Array, inks: Array, ranges: Array, size: int, founders: Array) -> int:
    """Shrinks a bucket, and its ranges with it. Returns its new size."""
    left = size
    for slot in range(size - 1, -1, -1):
        if founders[members[slot]] != _UNGROUPED:
            left -= 1
            members[slot] = members[left]
            for cell in range(len(inks)):
                inks[cell, slot] = inks[cell, left]
    if left < size:
        _measure(inks, left, ranges)
    return left
