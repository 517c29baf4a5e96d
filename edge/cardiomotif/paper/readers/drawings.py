"""What is drawn on a PDF's page: its stroked paths, and the few words that say what they stand for."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from cardiomotif.core.arrays import Array

Quantity = Literal["speed", "gain", "limb gain", "chest gain"]


class Label(NamedTuple):
    """A lead's name that stands alone, as beside its trace."""

    lead: str
    x_mm: float
    y_mm: float


class Setting(NamedTuple):
    """A printed speed in mm/s or gain in mm/mV. It has no place (NaN) if it is printed on another page."""

    quantity: Quantity
    value: float
    x_mm: float
    y_mm: float
    lead: str | None = None
    """The one whose name it stands beside."""


@dataclass(frozen=True)
class Words:
    """All that is kept of a page's text."""

    labels: tuple[Label, ...] = ()
    settings: tuple[Setting, ...] = ()
    mentioned_leads: frozenset[str] = frozenset()
    """Those that a sentence names, as watches do with 'Lead I'."""
    heading: tuple[float, float] = (0.0, 0.0)
    """The direction in which the labels and settings run, as the sum of one step along each."""

    def __bool__(self) -> bool:
        return bool(self.labels or self.settings or self.mentioned_leads)


@dataclass(frozen=True, eq=False)
class Paths:
    """Lines through points, as flat arrays: a page may have a hundred thousand."""

    points_mm: Array
    """Of all the lines, one after another, by (x, y)."""
    starts: Array
    """For each line, the index of its first point."""
    pens: Array
    """For each line, a number that stands for its colour and width."""
    windows_mm: Array
    """For each line, two opposite corners of the box outside which it is hidden."""


@dataclass(frozen=True, eq=False)
class Drawing:
    """Places count from the top left corner of the page as it is shown, in millimetres of 72 / 25.4 points.

    They are not the paper's millimetres if the page was scaled.
    """

    size_mm: tuple[float, float]
    paths: Paths
    words: Words
