"""The ways in which recorders arrange leads on a page."""

from dataclasses import dataclass

from cardiomotif.core.errors import InputError, suggest
from cardiomotif.ecg.leads import INVERTED_AVR, LIMB_LEADS, STANDARD_LEADS

CHEST_LEADS = STANDARD_LEADS[6:]
CABRERA_LEADS = ("aVL", "I", INVERTED_AVR, "II", "aVF", "III", *CHEST_LEADS)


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
    def is_rare(self) -> bool:
        return self.is_cabrera or self.extra_columns > 0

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
        Layout("strip", ("II",), 1),
    )
}


def layout_named(name: str) -> Layout:
    folded = name.casefold().replace("×", "x").replace(" ", "")
    if folded not in LAYOUTS:
        raise InputError(f"There is no layout '{name}'. {suggest(folded, LAYOUTS)}")
    return LAYOUTS[folded]
