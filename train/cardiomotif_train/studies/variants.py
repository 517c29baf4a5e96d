"""A recipe with some of its settings changed."""

import inspect
import tomllib
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from cardiomotif.core.errors import InputError, suggest
from cardiomotif.screening.registries import SUBJECTS
from cardiomotif_train.blocks import BLOCKS
from cardiomotif_train.recipes import Recipe, parse_recipe

Settings = Mapping[str, Any]  # by keys such as "classifier.C", "sax-motifs.top" or "inner_folds"

_STEPS = ("reduction", "resampling", "classifier")
_NONE = "none"


@dataclass(frozen=True)
class Variant:
    recipe: Recipe
    clinical: Sequence[str] | None = None  # instead of the columns that all variants take


def vary(recipe: Recipe, settings: Settings, name: str) -> Variant:
    """Another `kind` starts its step afresh, and `none` drops it. A setting that is given is no longer searched."""
    written, settings = deepcopy(dict(recipe.written)), dict(settings)
    clinical = [str(column) for column in _listed(settings.pop("clinical"))] if "clinical" in settings else None
    try:
        if "blocks" in settings:
            written["blocks"] = [_block(entry, recipe) for entry in _listed(settings.pop("blocks"))]
        for key in sorted(settings, key=lambda key: not key.endswith(".kind")):
            _assign(written, key, settings[key])
        if written["blocks"]:
            return Variant(parse_recipe(name, written), clinical)
        if not clinical:
            raise InputError("has neither blocks nor clinical data to learn from.")
        with_blocks = parse_recipe(name, {**written, "blocks": recipe.written["blocks"]})
        return Variant(replace(with_blocks, blocks=[], written=written), clinical)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def grid_points(grid: Mapping[str, Sequence[Any]]) -> list[Settings]:
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def describe(settings: Settings) -> str:
    """As short as will tell one point of a grid from the next."""
    return " ".join(
        f"{key.removesuffix('.kind').rpartition('.')[2]}={_spelt(value)}" for key, value in settings.items()
    )


def parse_values(text: str) -> list[Any]:
    """Values between commas, as TOML would read them. Words need no quotes."""
    try:
        return tomllib.loads(f"values = [{text}]")["values"]
    except tomllib.TOMLDecodeError:
        return [_parsed(piece) for piece in text.split(",") if piece.strip()]


def _parsed(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def _spelt(value: Any) -> str:
    if isinstance(value, list):
        return "+".join(map(_spelt, value)) or _NONE
    return str(value).lower() if isinstance(value, bool) else str(value)


def _listed(value: Any) -> list[Any]:
    """On a command line, a list is spelt `4+8`."""
    if isinstance(value, str):
        return [] if value == _NONE else [_parsed(piece) for piece in value.split("+")]
    return value if isinstance(value, list) else [value]


def _block(entry: Any, recipe: Recipe) -> Any:
    """A bare kind means the recipe's block of that kind, or else one with its defaults."""
    if not isinstance(entry, str):
        return deepcopy(entry)
    return next((deepcopy(block) for block in recipe.written["blocks"] if block["kind"] == entry), {"kind": entry})


def _assign(written: dict[str, Any], key: str, value: Any) -> None:
    part, dotted, setting = key.partition(".")
    if not dotted:
        if part in _STEPS:
            raise InputError(f"name a setting of the {part}, as in {part}.kind.")
        written[part] = value
    elif part in _STEPS:
        _assign_to_step(written, part, setting, value)
    else:
        blocks = [block for block in written["blocks"] if isinstance(block, dict)]
        tables = [written["input"]] if part == "input" else [block for block in blocks if block.get("kind") == part]
        if not tables:
            parts = ["input", *(str(block.get("kind")) for block in blocks), *_STEPS]
            raise InputError(f"the recipe has no part '{part}'. {suggest(part, parts)}")
        for table in tables:
            factory = (SUBJECTS if part == "input" else BLOCKS).get(table["kind"])
            parameter = inspect.signature(factory).parameters.get(setting) if factory else None
            table[setting] = _listed(value) if parameter and isinstance(parameter.default, tuple) else value


def _assign_to_step(written: dict[str, Any], role: str, setting: str, value: Any) -> None:
    if setting != "kind":
        if role not in written:
            raise InputError(f"the recipe has no {role}. Set {role}.kind too.")
        written[role][setting] = deepcopy(value)
        if isinstance(grid := written[role].get("grid"), dict):
            grid.pop(setting, None)
    elif value == _NONE:
        written.pop(role, None)
    elif written.get(role, {}).get("kind") != value:
        written[role] = {"kind": value}
