"""Clinical data as features: numbers, categories and missing values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cardiomotif.errors import InputError, suggest
from cardiomotif.tables import is_missing, parse_number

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

    def check(self, cell: str) -> None:
        """Refuse a value that would otherwise pass silently for a missing one."""
        if is_missing(cell):
            return
        if self.categories is None and parse_number(cell) is None:
            raise InputError(f"{self.name} must be a number, not '{cell}'.")
        if self.categories is not None and category(cell) not in self.categories:
            raise InputError(f"The model knows no {self.name} '{cell}'. {suggest(cell, self.categories)}")
