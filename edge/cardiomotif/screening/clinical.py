"""Clinical data as features: numbers, categories and missing values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cardiomotif.core.errors import InputError, suggest
from cardiomotif.io.cells import parse_number

_SPELLINGS = {"m": "male", "f": "female", "y": "yes", "n": "no", "true": "yes", "false": "no"}


def category(cell: str) -> str:
    """One spelling for `Male`, `male ` and `M`."""
    folded = " ".join(cell.casefold().split())
    return _SPELLINGS.get(folded, folded)


@dataclass(frozen=True)
class ClinicalColumn:
    """A number becomes itself and a flag for its absence; a category becomes one flag for each value."""

    name: str
    categories: Sequence[str] | None = None  # None for a number
    span: Sequence[float] | None = None  # a number's least and greatest value in training

    def feature_names(self) -> list[str]:
        if self.categories is None:
            return [self.name, f"{self.name} missing"]
        return [f"{self.name}={value}" for value in self.categories]

    def encode(self, values: Mapping[str, str]) -> list[float]:
        cell = values.get(self.name, "")
        if self.categories is not None:
            return [float(category(cell) == value) for value in self.categories]
        number = parse_number(cell)
        return [float("nan"), 1.0] if number is None else [number, 0.0]

    def review(self, cell: str) -> str | None:
        """Refuse a value that would pass silently for a missing one, and word a note on one that is out of range."""
        if self.categories is not None:
            if category(cell) not in self.categories:
                raise InputError(f"The model knows no {self.name} '{cell}'. {suggest(cell, self.categories)}")
        elif (number := parse_number(cell)) is None:
            raise InputError(f"{self.name} must be a number, not '{cell}'.")
        elif self.span and not self.span[0] <= number <= self.span[-1]:
            return f"Check {self.name}={cell}: the model learned only from {self.span[0]:g} to {self.span[-1]:g}."
        return None
