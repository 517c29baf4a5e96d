"""A downloaded folder, and what the sets in it have in common."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from cardiomotif.core.errors import InputError
from cardiomotif.io.cells import parse_number
from cardiomotif.io.tables import read_rows, read_text

Entry = tuple[Path, Mapping[str, str]]  # a recording, and its cells by column

_SEXES = {"m": "male", "male": "male", "f": "female", "female": "female"}
_OLDEST_YEARS = 120
_HIDDEN_AGE = 300  # PTB-XL's mark for anyone over 89


@dataclass(frozen=True)
class Download:
    folder: Path

    @cached_property
    def files(self) -> list[Path]:
        """Every file below the folder, less those that archivers and file browsers leave."""
        found, walked = [], set()
        for parent, folders, names in os.walk(self.folder, followlinks=True):
            if (real := os.path.realpath(parent)) in walked:
                folders.clear()
                continue
            walked.add(real)
            folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
            found += [Path(parent, name) for name in names if not name.startswith(".")]
        return sorted(found)

    def named(self, pattern: str) -> list[Path]:
        return [path for path in self.files if re.fullmatch(pattern, path.name, re.IGNORECASE)]

    def record(self, name: str, suffixes: Sequence[str], near: Path) -> Path:
        """The file of a record that a table in `near` lists. If there is none, where it ought to be."""
        for suffix in suffixes:
            if found := self._by_name.get(f"{Path(name).name}{suffix}".casefold()):
                return max(found, key=lambda path: (path.parent == near, path.is_relative_to(near)))
        return near / f"{name}{suffixes[0]}"

    def unlisted(self, listed: Sequence[Path]) -> list[Path]:
        """Recordings of the same kind as these that are not among them, nor the same record in another place."""
        suffixes, records = {path.suffix for path in listed}, {_record_name(path) for path in listed}
        return [path for path in self.files if path.suffix in suffixes and _record_name(path) not in records]

    @cached_property
    def _by_name(self) -> dict[str, list[Path]]:
        by_name: dict[str, list[Path]] = {}
        for path in self.files:
            by_name.setdefault(path.name.casefold(), []).append(path)
        return by_name


def _record_name(path: Path) -> str:
    return re.sub(r"_[lh]r$", "", path.stem)  # PTB-XL has each record at two rates


def has_column(path: Path, name: str) -> bool:
    return any(name in map(str.casefold, cells) for cells in read_rows(path))


def table_rows(path: Path, *needed: str) -> Iterator[tuple[str, dict[str, str]]]:
    """Each row's place, for messages, and its cells by the lower-case names of their columns."""
    rows = read_rows(path) or [[]]
    header_at = next((at for at, cells in enumerate(rows) if needed[0] in map(str.casefold, cells)), 0)
    header = [name.casefold() for name in rows[header_at]]
    if absent := [name for name in needed if name not in header]:
        raise InputError(f"{path}: has no column '{absent[0]}'. Download it again.")
    for number, cells in enumerate(rows[header_at + 1 :], header_at + 2):
        if any(cells):
            yield f"{path}, row {number}", dict(zip(header, cells + [""] * len(header), strict=False))


def comments(path: Path) -> dict[str, str]:
    """The lines of a header such as `# Age: 78`, by lower-case name."""
    pairs = re.findall(r"^[ \t]*#([^:\n]+):(.*)$", read_text(path), re.MULTILINE)
    return {name.strip().casefold(): value.strip() for name, value in pairs}


def yes_no(holds: object) -> str:
    return "yes" if holds else "no"


def sex(cell: str) -> str:
    return _SEXES.get(cell.strip().casefold(), "")


def age(cell: str) -> str:
    """Sets mark an unknown age with words, NaN or a negative number."""
    years = parse_number(cell)
    if years == _HIDDEN_AGE:
        return "90"
    return f"{years:g}" if years is not None and 0 <= years <= _OLDEST_YEARS else ""


def whole(cell: str) -> str:
    """An identifier, without the `.0` that a table of floats gives it."""
    return re.sub(r"^(\d+)\.0*$", r"\1", cell)
