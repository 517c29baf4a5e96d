"""The ways in which recorders arrange leads on a page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cardiomotif.core.errors import InputError, suggest
from cardiomotif.ecg.leads import CHEST_LEADS, INVERTED_AVR, LIMB_LEADS, STANDARD_LEADS

CABRERA_LEADS = ("aVL", "I", INVERTED_AVR, "II", "aVF", "III", *CHEST_LEADS)
BANDS = "bands"
OTHER_LEAD = ""  # holds the place of a lead such as V4R or V8, which is not read


@dataclass(frozen=True)
class Layout:
    """`leads` fill `rows` rows, column after column. Below them run `strips`: full-width rows, by their usual names."""

    name: str
    leads: tuple[str, ...]
    rows: int
    strips: tuple[str, ...] = ()
    extra_columns: int = 0
    """At the right, with leads such as V4R and V8, which are not read."""

    @property
    def columns(self) -> int:
        return len(self.leads) // self.rows + self.extra_columns

    @property
    def all_rows(self) -> int:
        return self.rows + len(self.strips)

    @property
    def is_cabrera(self) -> bool:
        return INVERTED_AVR in self.leads

    @property
    def is_banded(self) -> bool:
        """One lead, which runs on from the end of each row to the start of the next."""
        return self.name == BANDS

    @property
    def is_rare(self) -> bool:
        return self.is_cabrera or self.extra_columns > 0

    def lead_at(self, row: int, column: int) -> str:
        return (self.column_leads(column) or (OTHER_LEAD,) * self.rows)[row]

    def column_leads(self, column: int) -> tuple[str, ...]:
        return self.leads[column * self.rows : (column + 1) * self.rows]


_TWELVE_LEAD_SHAPES = {
    "3x4": (3, ()),
    "3x4+1": (3, ("II",)),
    "3x4+2": (3, ("II", "V1")),
    "3x4+3": (3, ("V1", "II", "V5")),
    "6x2": (6, ()),
    "6x2+1": (6, ("II",)),
    "12x1": (12, ()),
}
LAYOUTS = {
    layout.name: layout
    for layout in (
        *(Layout(name, STANDARD_LEADS, *shape) for name, shape in _TWELVE_LEAD_SHAPES.items()),
        *(Layout(f"{name}-cabrera", CABRERA_LEADS, *shape) for name, shape in _TWELVE_LEAD_SHAPES.items()),
        Layout("3x5", STANDARD_LEADS, 3, extra_columns=1),
        Layout("3x5+1", STANDARD_LEADS, 3, ("II",), extra_columns=1),
        Layout("6x1-limb", LIMB_LEADS, 6),
        Layout("6x1-limb-cabrera", CABRERA_LEADS[:6], 6),
        Layout("6x1-chest", CHEST_LEADS, 6),
        Layout("3x2", LIMB_LEADS, 3),
        Layout("3x2-chest", CHEST_LEADS, 3),
        Layout("3x1", STANDARD_LEADS[:3], 3),
        Layout("3x1-augmented", STANDARD_LEADS[3:6], 3),
        Layout("3x1-v1-v3", STANDARD_LEADS[6:9], 3),
        Layout("3x1-v4-v6", STANDARD_LEADS[9:], 3),
        Layout("strip", ("II",), 1),
        Layout(BANDS, ("I", "I", "I"), 3),
    )
}


def layout_named(name: str) -> Layout:
    folded = name.casefold().replace("×", "x").replace(" ", "")
    if folded not in LAYOUTS:
        raise InputError(f"There is no layout '{name}'. {suggest(folded, LAYOUTS)}")
    return LAYOUTS[folded]


def one_lead_layout(lead: str, rows: int) -> Layout:
    return Layout("strip" if rows == 1 else BANDS, (lead,) * rows, rows)


def layout_of(columns: Sequence[Sequence[str]], strips: Sequence[str] = ()) -> Layout:
    """The layout in which these leads are printed, from the top of each column. Any order gets one."""
    rows = len(columns[0])
    leads = tuple(name for column in columns for name in column)
    if len(columns) == 1 and len({*leads, *strips}) == 1:
        return one_lead_layout(leads[0], rows + len(strips))
    for known in LAYOUTS.values():
        places = known.leads + (OTHER_LEAD,) * rows * known.extra_columns
        if (places, known.rows, len(known.strips)) == (leads, rows, len(strips)):
            return replace(known, strips=tuple(strips))
    shape = f"{rows}x{len(columns)}" + (f"+{len(strips)}" if strips else "")
    return Layout(f"{shape}-as-named", leads, rows, tuple(strips))
