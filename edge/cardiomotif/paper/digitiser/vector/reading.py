"""Reading one sheet from its paths and words."""

from cardiomotif.paper.digitiser.sheets import SheetOptions
from cardiomotif.paper.readers.sheet import Sheet
from cardiomotif.paper.recording import Page


def read_drawing(sheet: Sheet, options: SheetOptions) -> Page | None:
    """A page whose mesh has the number 0, or None if the sheet has no paths that are understood with certainty.

    Raises `Refusal` if the traces are certain and do not fit the layout that `options` names.
    """
    return None
