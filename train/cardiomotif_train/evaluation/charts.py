"""An evaluation's charts, as SVG."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.svg import INK, PALETTE, curve, label, svg

_FAINT = "#c9d1d9"
_SIDE, _LEFT, _TOP = 200, 42, 10  # of a square chart's frame
_LINE = 13  # from one row of text to the next
_CHARACTER = 6.2  # about the width of one
_LONGEST_NAME = 44


def unit_chart(lines: Mapping[str, tuple[Array, Array]], across: str, up: str) -> str:
    """Curves in the unit square, with its diagonal, and their names below."""

    def line(x: Array, y: Array, colour: str, width: float) -> str:
        return curve(_LEFT + _SIDE * x, _TOP + _SIDE * (1 - y), colour, width)

    parts = [line(np.array([0, 0, 1, 1, 0, 1]), np.array([0, 1, 1, 0, 0, 1]), _FAINT, 1)]
    for tick in (0, 0.5, 1):
        parts.append(label(_LEFT + _SIDE * tick, _TOP + _SIDE + 13, f"{tick:g}", "middle"))
        parts.append(label(_LEFT - 4, _TOP + _SIDE * (1 - tick) + 4, f"{tick:g}", "end"))
    parts.append(label(_LEFT + _SIDE / 2, _TOP + _SIDE + 28, across, "middle"))
    parts.append(f'<g transform="rotate(-90)">{label(-_TOP - _SIDE / 2, 13, up, "middle")}</g>')
    for row, ((name, (x, y)), colour) in enumerate(zip(lines.items(), cycle(PALETTE))):
        down = _TOP + _SIDE + 44 + _LINE * row
        parts += [
            line(x, y, colour, 1.5),
            _stroke([4, 18], [down - 3] * 2, colour, 3),
            label(22, down, _cut(name), size=9),
        ]
    return svg(_LEFT + _SIDE + 10, _TOP + _SIDE + 38 + _LINE * len(lines), "".join(parts), f"{up} against {across}")


def critical_difference_diagram(mean_ranks: Mapping[str, float], critical_difference: float) -> str:
    """Demšar's diagram: each recipe at its mean rank, and a bar across any that the test cannot tell apart."""
    names = sorted(mean_ranks, key=mean_ranks.__getitem__)
    ranks, count = np.array([mean_ranks[name] for name in names]), len(names)
    margin, length = max(220, _CHARACTER * (8 + max(len(_cut(name)) for name in names))), 420
    step = length / max(count - 1, critical_difference)
    places, axis = margin + step * (ranks - 1), 58

    reach = margin + step * critical_difference
    parts = [
        _stroke([margin, margin, margin, reach, reach, reach], [20, 28, 24, 24, 20, 28]),
        label((margin + reach) / 2, 16, f"critical difference, {critical_difference:.2f}", "middle"),
        _stroke([margin, margin + step * (count - 1)], [axis, axis]),
    ]
    for rank in range(1, count + 1, 1 + count // 21):
        x = margin + step * (rank - 1)
        parts += [_stroke([x, x], [axis - 5, axis]), label(x, axis - 9, str(rank), "middle")]
    groups = alike_groups(ranks, critical_difference)
    first_row, on_left = axis + 22 + 7 * len(groups), (count + 1) // 2
    for at, (name, x) in enumerate(zip(names, places, strict=True)):
        is_left = at < on_left
        down = first_row + 17 * (at if is_left else count - 1 - at)
        end = margin - 8 if is_left else margin + step * (count - 1) + 8
        parts.append(_stroke([x, x, end], [axis, down, down], "#7b8794"))
        text = f"{_cut(name)} ({ranks[at]:.2f})"
        parts.append(label(end - 4, down + 4, text, "end") if is_left else label(end + 4, down + 4, text))
    for row, (first, last) in enumerate(groups):
        parts.append(_stroke([places[first] - 4, places[last] + 4], [axis + 11 + 7 * row] * 2, PALETTE[0], 3.5))
    return svg(2 * margin + length, first_row + 17 * on_left, "".join(parts), "Critical-difference diagram")


def alike_groups(rising_ranks: Array, critical_difference: float) -> list[tuple[int, int]]:
    """The first and last of each longest run of two or more ranks that lie within the critical difference."""
    lasts = np.searchsorted(rising_ranks, rising_ranks + critical_difference, "right") - 1
    return [(at, int(last)) for at, last in enumerate(lasts) if last > at and (at == 0 or last > lasts[at - 1])]


def _stroke(x: list[float], y: list[float], colour: str = INK, width: float = 1) -> str:
    return curve(np.array(x, float), np.array(y, float), colour, width)


def _cut(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME // 2]}…{name[1 - _LONGEST_NAME // 2 :]}"
