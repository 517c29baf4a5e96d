"""Studies: TOML files that name the variants to compare on the same folds. Those beside this file are known by name."""

import tomllib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from cardiomotif.errors import InputError, suggest
from cardiomotif.tables import read_text
from cardiomotif_train.recipes import Recipe, recipe_names
from cardiomotif_train.studies.variants import Settings, Variant, describe, grid_points, vary

STUDY_FORMAT = 1
_FOLDER = Path(__file__).parent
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
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def load_study(name_or_path: str) -> Study:
    path = _FOLDER / f"{name_or_path}.toml" if name_or_path in study_names() else Path(name_or_path)
    if not path.is_file():
        raise InputError(f"{path}: is neither a file nor a built-in study. {suggest(path.stem, study_names())}")
    text = read_text(path)
    try:
        return _parse(tomllib.loads(text), path.parent)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML: {error}.") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _parse(written: Mapping[str, Any], folder: Path) -> Study:
    version = written.get("format_version", STUDY_FORMAT)
    if isinstance(version, int) and version > STUDY_FORMAT:
        raise InputError(f"has format {version}, from a newer version. Upgrade cardiomotif to use it.")
    _require_keys("a study", written, _KEYS)
    grid = _dotted(written.get("vary", {}))
    if not all(isinstance(values, list) and values for values in grid.values()):
        raise InputError("each entry of [vary] must be a list of values to try.")
    entries = []
    for variant in written.get("variants") or [{}]:
        _require_keys("a variant", variant, _VARIANT_KEYS)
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


def _require_keys(noun: str, table: Any, kinds: Mapping[str, type]) -> None:
    if not isinstance(table, dict):
        raise InputError(f"{noun} must be a table, not {table!r}.")
    for key, value in table.items():
        if key not in kinds:
            raise InputError(f"{noun} has no key '{key}'. {suggest(key, kinds)}")
        if not isinstance(value, kinds[key]):
            raise InputError(f"'{key}' cannot be {value!r}.")


def _dotted(table: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads `classifier.C = 1` as a table within a table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        is_part = isinstance(value, dict) and "." not in key
        flat |= {f"{key}.{name}": setting for name, setting in value.items()} if is_part else {key: value}
    return flat
