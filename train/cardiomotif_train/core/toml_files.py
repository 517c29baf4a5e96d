"""TOML files that are given by their path or, if they are built in, by their name."""

import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from cardiomotif.core.errors import InputError, suggest
from cardiomotif.io.files import StrPath
from cardiomotif.io.tables import read_text

Parsed = TypeVar("Parsed")


@dataclass(frozen=True)
class TomlFiles:
    noun: str
    folder: Path
    format_version: int

    def names(self) -> list[str]:
        return sorted(path.stem for path in self.folder.glob("*.toml"))

    def load(self, name_or_path: StrPath, parse: Callable[[Path, Mapping[str, Any]], Parsed]) -> Parsed:
        """Every fault names the file, those that `parse` finds too."""
        path = self.folder / f"{name_or_path}.toml" if name_or_path in self.names() else Path(name_or_path)
        if not path.is_file():
            raise InputError(
                f"{path}: is neither a file nor a built-in {self.noun}. {suggest(path.stem, self.names())}"
            )
        text = read_text(path)
        try:
            written = tomllib.loads(text)
            version = written.get("format_version")
            if isinstance(version, int) and version > self.format_version:
                raise InputError(f"has format {version}, from a newer version. Upgrade cardiomotif to use it.")
            return parse(path, written)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path}: is not valid TOML: {error}.") from error
        except InputError as error:
            raise InputError(f"{path}: {error}") from error


def require_keys(noun: str, table: Any, kinds: Mapping[str, Any]) -> None:
    if not isinstance(table, Mapping):
        raise InputError(f"{noun} must be a table, not {table!r}.")
    for key, value in table.items():
        if key not in kinds:
            raise InputError(f"{noun} has no key '{key}'. {suggest(key, kinds)}")
        if not isinstance(value, kinds[key]):
            raise InputError(f"'{key}' cannot be {value!r}.")
