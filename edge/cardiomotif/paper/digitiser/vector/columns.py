"""When each column was recorded: where it is printed, unless the gaps or the rhythm strip show otherwise."""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.paper.digitiser.layout.limb_laws import MAX_MISFIT
from cardiomotif.paper.digitiser.vector.certainty import Notes, UnclearError
from cardiomotif.paper.digitiser.vector.naming import UNNAMED_STRIP
from cardiomotif.paper.digitiser.vector.table import INSET_MM, Stretch, Table
from cardiomotif.paper.digitiser.vector.traces import Trace
from cardiomotif.paper.layouts import LAYOUTS

SECOND_MM = 25.0  # recordings last whole seconds, which are multiples of this at the usual speeds
WHOLE_WITHIN_MM = 0.3
STEP_MM = 0.05  # a sample at 25 mm/s
WAVE_STEPS = 8  # changes over so many show waves, and neither wander nor rounding
MOST_LAG_MM = 3.0  # of each column behind the one before, beyond the gap between them
LEAST_RANK_SHARE = 0.02  # of a column's strongest component; a weaker one is rounding, as the limb leads' third is
EXACT_SHARE = 0.02  # of the strip's energy; a column that leaves less unexplained holds the strip's lead
SAME_BEATS_SHARE = 0.3  # a column that leaves more may show other beats
LEAST_GAIN = 3.0  # times less has to be left unexplained, for columns to be moved from where they are printed
LEAST_ROUGH_LAG_MM = 0.3  # chest leads alone place a column no better than this


def column_stretches(table: Table, notes: Notes) -> list[Stretch]:
    """The columns' leads in reading order, then the strips."""
    columns = [table.column(number) for number in range(table.layout.columns)]
    columns = [column for column in columns if column]
    if not columns:
        raise UnclearError
    shifts_mm = _column_shifts_mm([[trace for _, trace in column] for column in columns], table.strips)
    stretches = [
        Stretch(name, trace, trace.left_mm + shift_mm)
        for column, shift_mm in zip(columns, shifts_mm, strict=True)
        for name, trace in column
    ]
    strips = [
        Stretch(_strip_name(table, number, stretches, notes), trace, trace.left_mm, is_strip=True)
        for number, trace in enumerate(table.strips)
    ]
    stretches += [strip for strip in strips if strip.name]
    first_mm = min(stretch.start_mm for stretch in stretches)
    return [each._replace(start_mm=each.start_mm - first_mm, signal=number) for number, each in enumerate(stretches)]


def _column_shifts_mm(columns: list[list[Trace]], strips: list[Trace]) -> Array:
    """How much later each column was recorded than its place says."""
    lefts_mm = np.array([min(trace.left_mm for trace in column) for column in columns])
    ends_mm = np.array([max(trace.end_mm for trace in column) for column in columns])
    # The gaps between columns hide a part of the recording, or else they take no time.
    closed_mm = -np.cumsum([0, *(lefts_mm[1:] - ends_mm[:-1])])
    span_mm = ends_mm[-1] - lefts_mm[0]
    is_closed = _is_whole(span_mm + closed_mm[-1]) and not _is_whole(span_mm)
    shifts_mm = closed_mm if is_closed else np.zeros(len(columns))
    if not strips or len(columns) == 1:
        return shifts_mm
    widest_gap_mm = float(np.abs(np.diff(closed_mm)).max())
    return shifts_mm + _lags_mm(columns, lefts_mm + shifts_mm, strips[0], widest_gap_mm + MOST_LAG_MM)


def _is_whole(length_mm: float) -> bool:
    return abs(length_mm - SECOND_MM * round(length_mm / SECOND_MM)) < WHOLE_WITHIN_MM


def _lags_mm(columns: list[list[Trace]], starts_mm: Array, strip: Trace, most_mm: float) -> Array:
    """By the strip, which shows the same beats. The first column may lag, and each of the others by as much more."""
    strip_waves = _changes(strip, np.arange(strip.left_mm, strip.right_mm, STEP_MM))
    unexplained = [_unexplained_shares(column, strip_waves) for column in columns]
    places = np.rint((starts_mm + INSET_MM - strip.left_mm) / STEP_MM).astype(int)
    lags = np.arange(-round(most_mm / STEP_MM), round(most_mm / STEP_MM) + 1)
    first = _best_lag(lags, np.array([unexplained[0].take(places[0] + lags, mode="clip")]))
    later = [unexplained[k].take(places[k] + first + k * lags, mode="clip") for k in range(1, len(columns))]
    return STEP_MM * (first + _best_lag(lags, np.array(later)) * np.arange(len(columns)))


def _best_lag(lags: Array, unexplained: Array) -> int:
    """Given the shares of the strip that columns leave unexplained at each lag. None, without good evidence."""
    costs = np.log(unexplained + EXACT_SHARE**2).sum(axis=0)
    best = costs.argmin()
    least = unexplained[:, best].min()
    is_sure = least < EXACT_SHARE or (least < SAME_BEATS_SHARE and abs(lags[best]) * STEP_MM >= LEAST_ROUGH_LAG_MM)
    return int(lags[best]) if is_sure and costs[len(lags) // 2] - costs[best] > np.log(LEAST_GAIN) else 0


def _unexplained_shares(column: list[Trace], strip_waves: Array) -> Array:
    """For each place in the strip, the share of its energy from there on that no sum of the column's leads gives."""
    left_mm, right_mm = min(trace.left_mm for trace in column), max(trace.right_mm for trace in column)
    places_mm = np.arange(left_mm + INSET_MM, right_mm - INSET_MM, STEP_MM)
    if not 2 * WAVE_STEPS < len(places_mm) < len(strip_waves):
        return np.ones(1)
    _, sizes, components = np.linalg.svd([_changes(trace, places_mm) for trace in column], full_matrices=False)
    components = components[sizes > LEAST_RANK_SHARE * sizes[0]]
    explained = sum(np.correlate(strip_waves, component) ** 2 for component in components)
    energies = np.correlate(strip_waves**2, np.ones(len(places_mm) - WAVE_STEPS))
    return np.clip(1 - explained / (energies + 1e-9), 0, 1)


def _changes(trace: Trace, places_mm: Array) -> Array:
    heights_mm = trace.heights_mm(places_mm)
    return np.nan_to_num(heights_mm[WAVE_STEPS:] - heights_mm[:-WAVE_STEPS])


def _strip_name(table: Table, number: int, columns: list[Stretch], notes: Notes) -> str:
    """As printed, or else that of the lead whose waves it repeats."""
    if table.layout.strips[number] != UNNAMED_STRIP:
        return table.layout.strips[number]

    def misfit(stretch: Stretch) -> float:
        into_mm = np.arange(INSET_MM, max(stretch.trace.width_mm - INSET_MM, 2 * INSET_MM), STEP_MM)
        own = _changes(stretch.trace, stretch.trace.left_mm + into_mm)
        in_strip = _changes(table.strips[number], stretch.start_mm + into_mm)
        return float(np.sum((own - in_strip) ** 2) + 1e-9) / float(np.sum(own**2) + 1e-9)

    if misfit(best := min(columns, key=misfit)) < MAX_MISFIT:
        return best.name
    if table.layout.name not in LAYOUTS:
        raise UnclearError
    usual = LAYOUTS[table.layout.name].strips[number]
    notes.doubt(f"The rhythm strip in row {table.layout.rows + number + 1} is assumed to be lead {usual}.")
    return usual
