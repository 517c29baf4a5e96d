"""Studies: TOML files that name the variants to compare on the same folds. Those beside this file are known by name."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from cardiomotif.core.errors import InputError
from cardiomotif_train.core.toml_files import TomlFiles, require_keys
from cardiomotif_train.recipes import Recipe, recipe_names
from cardiomotif_train.studies.variants import Settings, Variant, describe, grid_points, vary

_FILES = TomlFiles("study", Path(__file__).parent, format_version=1)
_KEYS = {
    "format_version": int,
    "description": str,
    "recipe": str,
    "beside": list,
    "options": dict,
    "set": dict,
    "vary": dict,
    "variants": list,
}
_VARIANT_KEYS = {"name": str, "recipe": str, "set": dict}


@dataclass(frozen=True)
class Entry:
    """One line of a study, before the grid multiplies it."""

    recipe: str
    settings: Settings = field(default_factory=dict)
    name: str = ""


@dataclass(frozen=True)
class Study:
    entries: Sequence[Entry]
    grid: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    description: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)  # defaults for the options of `evaluate`
    beside: Sequence[str] = ()  # recipes that take part as they are, whatever the grid

    def variants(self, load: Callable[[str], Recipe]) -> list[Variant]:
        """Every entry at every point of the grid, each with a name of its own."""
        points = [(entry, point) for entry in self.entries for point in grid_points(self.grid)]
        variants, seen = [], Counter[str]()
        for entry, point in [*points, *((Entry(recipe), {}) for recipe in dict.fromkeys(self.beside))]:
            recipe, settings = load(entry.recipe), {**entry.settings, **point}
            own = entry.name or ("" if point and len(self.entries) == 1 else recipe.name)
            seen[name := f"{own} {describe(point)}".strip()] += 1
            name += f" ({seen[name]})" if seen[name] > 1 else ""
            variants.append(vary(recipe, settings, name) if settings else Variant(replace(recipe, name=name)))
        return variants


def study_names() -> list[str]:
    return _FILES.names()


def load_study(name_or_path: str) -> Study:
    return _FILES.load(name_or_path, lambda path, written: _parse(written, path.parent))


def _parse(written: Mapping[str, Any], folder: Path) -> Study:
    require_keys("a study", written, _KEYS)
    grid = _dotted(written.get("vary", {}))
    if not all(isinstance(values, list) and values for values in grid.values()):
        raise InputError("each entry of [vary] must be a list of values to try.")
    entries = []
    for variant in written.get("variants") or [{}]:
        require_keys("a variant", variant, _VARIANT_KEYS)
        if not (recipe := variant.get("recipe", written.get("recipe"))):
            raise InputError("names no recipe.")
        own = _dotted(variant.get("set", {}))
        restarted = tuple(key.removesuffix("kind") for key in own if key.endswith(".kind"))
        shared = {key: value for key, value in _dotted(written.get("set", {})).items() if not key.startswith(restarted)}
        entries.append(Entry(_located(recipe, folder), shared | own, variant.get("name") or describe(own)))
    beside = [_located(str(recipe), folder) for recipe in written.get("beside", [])]
    return Study(entries, grid, written.get("description", ""), written.get("options", {}), beside)


def _located(recipe: str, folder: Path) -> str:
    return recipe if recipe in recipe_names() else str(folder / recipe)


def _dotted(table: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads `classifier.C = 1` as a table within a table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        is_part = isinstance(value, dict) and "." not in key
        flat |= {f"{key}.{name}": setting for name, setting in value.items()} if is_part else {key: value}
    return flat
