"""Laying the pieces of traces end to end in rows, and cutting rows into columns."""

from itertools import pairwise

import numpy as np

from cardiomotif.core.arrays import Array, median
from cardiomotif.paper.digitiser.vector.certainty import UnclearError
from cardiomotif.paper.digitiser.vector.traces import LONGEST_STEP_MM, SAME_PLACE_MM, Trace

MAX_ROWS = 20  # fifteen leads and three strips are the most that recorders print
ABUTTING_MM = LONGEST_STEP_MM + 0.1  # from the end of one chunk of a trace to the start of the next
SHORTEST_LEVELLED_MM = 10.0  # a shorter piece may be all one wave, so its level says nothing of its row
SHORTEST_PIECE_MM = 4.0  # a shorter one that joins no other is a mark
FURTHEST_LEVEL_MM = 15.0  # between neighbours in one row, as the baseline wanders
END_WEIGHT = 2.0  # ends that meet count for less than levels that agree: a tall wave may end at another row's start
SAME_START_MM = 2.0
CLOSEST_ROWS_MM = 8.0  # twelve rows on A4 are 14 mm apart
NARROW_SHARE = 0.4  # of the widest row; a narrower row that starts elsewhere is an ornament
WIDEST_BEAT_MM = 65.0  # a median beat of 1.2 s at 50 mm/s
FEWEST_PANEL_BEATS = 3
NEAR_EDGE_MM = 3.0  # from where equal columns would meet to where the pen was lifted
UNEQUAL_SHARE = 0.25  # of a column's width, by which columns with a gap between each two may differ

Span = tuple[float, float]


def without_panels(pieces: list[Array]) -> tuple[list[Array], list[Span]]:
    """Leaves out the panels of median beats that stand beside longer traces, and says where those were."""
    blocks: list[list[Array]] = []
    right_mm = -np.inf
    for piece in sorted(pieces, key=lambda piece: piece[0, 0]):
        if piece[0, 0] > right_mm + ABUTTING_MM:
            blocks.append([])
        blocks[-1].append(piece)
        right_mm = max(right_mm, piece[-1, 0])
    widest_beat_mm = min(WIDEST_BEAT_MM, max(map(_width_mm, pieces), default=0) / 2)
    kept, panels = [], []
    for block in blocks:
        if len(block) >= FEWEST_PANEL_BEATS and SHORTEST_LEVELLED_MM < max(map(_width_mm, block)) < widest_beat_mm:
            panels.append((block[0][0, 0], max(piece[-1, 0] for piece in block)))
        else:
            kept += block
    return kept, panels


def flat_leads(level_lines: list[Array], pieces: list[Array]) -> list[Array]:
    """The level lines that are as long as a trace, and are not the zero line of one."""
    if not level_lines:
        return []
    spans_mm = np.array([piece[[0, -1], 0] for piece in pieces])
    levels_mm = np.array([median(piece[:, 1]) for piece in pieces])
    flat = []
    for line in level_lines:
        alike_mm = levels_mm[np.abs(spans_mm - line[[0, -1], 0]).max(axis=1) < NEAR_EDGE_MM]
        if len(alike_mm) and np.abs(alike_mm - line[0, 1]).min() > CLOSEST_ROWS_MM:
            flat.append(line)
    return flat if len(flat) <= MAX_ROWS else []  # more are a grid


def find_rows(pieces: list[Array]) -> list[Trace]:
    """From the top of the page."""
    rows: list[list[Trace]] = []
    traces = [trace for trace in _with_short_pieces_joined(pieces) if trace.width_mm >= SHORTEST_PIECE_MM]
    while traces:
        count = sum(trace.left_mm <= traces[0].left_mm + SAME_START_MM for trace in traces)
        _extend_rows(rows, traces[:count])
        traces = traces[count:]
        if len(rows) > 2 * MAX_ROWS:
            raise UnclearError
    found = [Trace(tuple(piece for trace in row for piece in trace.pieces)) for row in rows]
    found = _without_ornaments(found) if found else found
    if not 0 < len(found) <= MAX_ROWS:
        raise UnclearError
    return sorted(found, key=lambda row: row.level_mm)


def cut_columns(rows: list[Trace], count: int) -> list[list[Trace | None]]:
    """Each row as so many columns. They are equally wide, unless the pen was lifted nearby."""
    left_mm = min(row.left_mm for row in rows)
    right_mm = max(row.end_mm for row in rows)
    even_mm = np.linspace(left_mm, right_mm, count + 1)[1:-1]
    cells = []
    for row in rows:
        edges_mm = _edges_mm(row, even_mm, (right_mm - left_mm) / count)
        cells.append([row.between(*span_mm) for span_mm in pairwise([-np.inf, *edges_mm, np.inf])])
    return cells


def _edges_mm(row: Trace, even_mm: Array, column_mm: float) -> Array:
    """Just left of each column's first point."""
    gaps_mm, before_mm = row.gaps_mm, max(row.step_mm / 2, SAME_PLACE_MM)
    if not len(gaps_mm):
        return even_mm - before_mm
    off_mm = np.abs(np.clip(even_mm[:, None], gaps_mm.min(axis=1), gaps_mm.max(axis=1)) - even_mm[:, None])
    reach_mm = UNEQUAL_SHARE * column_mm if len(gaps_mm) == len(even_mm) else NEAR_EDGE_MM
    starts_mm = gaps_mm[off_mm.argmin(axis=1), 1]
    return np.where(off_mm.min(axis=1) <= reach_mm, starts_mm - SAME_PLACE_MM, even_mm - before_mm)


def _width_mm(piece: Array) -> float:
    return float(piece[-1, 0] - piece[0, 0])


def _with_short_pieces_joined(pieces: list[Array]) -> list[Trace]:
    """By their left ends. A short piece joins the one whose end is nearest to its own."""
    chains: list[list[Array]] = []
    open_chains: list[list[Array]] = []
    for piece in sorted(pieces, key=lambda piece: piece[0, 0]):
        open_chains = [chain for chain in open_chains if chain[-1][-1, 0] >= piece[0, 0] - ABUTTING_MM]
        if len(open_chains) > 4 * MAX_ROWS:
            raise UnclearError
        before = [chain for chain in open_chains if chain[-1][-1, 0] <= piece[0, 0] + ABUTTING_MM]
        nearest = min(before, key=lambda chain: abs(chain[-1][-1, 1] - piece[0, 1]), default=None)
        if nearest and _continues(nearest[-1], piece):
            nearest.append(piece)
        else:
            chains.append([piece])
            open_chains.append(chains[-1])
    return [Trace((np.concatenate(chain),)) for chain in chains]


def _continues(last: Array, piece: Array) -> bool:
    is_short = min(_width_mm(last), _width_mm(piece)) < SHORTEST_LEVELLED_MM
    return is_short and abs(last[-1, 1] - piece[0, 1]) < FURTHEST_LEVEL_MM


def _extend_rows(rows: list[list[Trace]], traces: list[Trace]) -> None:
    """Traces that start at one place go to the rows that they fit best, and begin new rows if they fit none."""
    pairs = [
        (_misfit_mm(row[-1], trace), place, number)
        for place, row in enumerate(rows)
        for number, trace in enumerate(traces)
    ]
    free_rows, unplaced = set(range(len(rows))), dict(enumerate(traces))
    for misfit_mm, place, number in sorted(pairs):
        if misfit_mm < FURTHEST_LEVEL_MM and place in free_rows and number in unplaced:
            rows[place].append(unplaced.pop(number))
            free_rows.remove(place)
    rows += [[trace] for trace in unplaced.values()]


def _misfit_mm(last: Trace, trace: Trace) -> float:
    gap_mm = trace.left_mm - last.right_mm
    if gap_mm < -ABUTTING_MM:
        return np.inf
    of_ends_mm = END_WEIGHT * abs(trace.points_mm[0, 1] - last.points_mm[-1, 1]) if gap_mm < ABUTTING_MM else np.inf
    return min(abs(trace.level_mm - last.level_mm), of_ends_mm)


def _without_ornaments(rows: list[Trace]) -> list[Trace]:
    """A narrow row is kept if it may be the last band of a recording."""
    widest = max(rows, key=lambda row: row.width_mm)
    return [
        row
        for row in rows
        if row.width_mm > NARROW_SHARE * widest.width_mm
        or (row.left_mm < widest.left_mm + SAME_START_MM and row.level_mm > widest.level_mm)
    ]
