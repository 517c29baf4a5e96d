"""One sheet of a file, as its pixels and, in a PDF, as what is drawn on it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from cardiomotif.core.arrays import Array
from cardiomotif.paper.readers.drawings import Drawing

Origin = Literal["photo", "pdf"]


@dataclass(frozen=True, eq=False)
class Sheet:
    """`picture` and `drawing` are made when they are first asked for, and raise `InputError` if the file is damaged."""

    origin: Origin
    """Any picture file counts as a photo."""
    render: Callable[[], Array]
    find_drawing: Callable[[], Drawing | None] = lambda: None

    @classmethod
    def of_picture(cls, picture: Array, origin: Origin = "photo") -> "Sheet":
        return cls(origin, lambda: picture)

    @cached_property
    def picture(self) -> Array:
        """Rows by columns by RGB, 8 bits."""
        return self.render()

    @cached_property
    def drawing(self) -> Drawing | None:
        return self.find_drawing()
