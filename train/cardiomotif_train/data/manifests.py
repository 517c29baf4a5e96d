"""Lists of labelled recordings: a CSV manifest, or a folder with one subfolder for each class."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from cardiomotif.core.errors import InputError, suggest
from cardiomotif.io.cells import is_missing, parse_number
from cardiomotif.io.tables import WESTERN, read_rows
from cardiomotif.screening.clinical import category
from cardiomotif.screening.recognition import SUFFIXES
from cardiomotif_train.core.progress import listing, warn

FOLDER_LABEL = "label"  # the column that class folders fill, unless a target names it
_PATIENT_COLUMN = re.compile(r"(patient|subject|participant)[ _.-]?(id|no\.?|number|code)?")
# What Excel's plain, MS-DOS and Macintosh CSV are saved in, from Warsaw to Seoul.
_CODE_PAGES = (
    *(WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp850", "cp852", "cp866", "mac_roman", "cp932", "cp936", "cp949", "cp950"),
)


@dataclass(frozen=True)
class Row:
    path: Path
    place: str  # for messages, as in "manifest.csv, row 12"
    cells: Mapping[str, str]  # by column; missing values are left out

    @property
    def patient(self) -> str:
        """A row without a patient is a patient of its own. `17.0` is how some programs save patient 17."""
        return re.sub(r"^(\d+)\.0$", r"\1", self.cells.get("patient", "").casefold()) or f"file {self.path}"


@dataclass(frozen=True)
class Manifest:
    source: Path
    columns: Sequence[str]  # in lower case, as are the keys of each row's cells
    rows: Sequence[Row]

    def column(self, name: str) -> str:
        if _folded(name) not in self.columns:
            raise InputError(f"{self.source}: has no column '{name}'. {suggest(name, self.columns)}")
        return _folded(name)

    def cells(self, name: str) -> list[str]:
        column = self.column(name)
        return [row.cells.get(column, "") for row in self.rows]

    def select(self, wanted: Sequence[bool]) -> "Manifest":
        return replace(self, rows=[row for row, keep in zip(self.rows, wanted, strict=True) if keep])

    def where(self, conditions: Sequence[tuple[str, str]]) -> "Manifest":
        """The rows that meet `(column, value)` for every column named. A column named twice may have either value.

        A `!` after the column, as in `murmur!=unknown`, excludes the value instead.
        """
        values: dict[tuple[str, bool], set[str | float]] = {}
        for name, value in conditions:
            column, excluded = self.column(name.removesuffix("!")), name.endswith("!")
            cells = self.cells(column)
            if _comparable(value) not in map(_comparable, cells):
                message = f"{self.source}: no row has {column}={value}. {suggest(value, sorted(set(cells))[:30])}"
                if not excluded:
                    raise InputError(message)
                warn(message)
            values.setdefault((column, excluded), set()).add(_comparable(value))
        chosen = self
        for (column, excluded), listed in values.items():
            chosen = chosen.select([(_comparable(cell) in listed) != excluded for cell in chosen.cells(column)])
        if not chosen.rows:
            raise InputError(f"{self.source}: no row meets all the conditions of --where.")
        return chosen


def read_manifest(source: Path, folder_label: str = FOLDER_LABEL) -> Manifest:
    if not source.is_dir():
        manifest = _from_table(source)
    elif tables := [source / name for name in ("manifest.csv", "manifest.xlsx") if (source / name).is_file()]:
        manifest = _from_table(tables[0])
    else:
        manifest = _from_folders(source, _folded(folder_label))
    if not manifest.rows:
        raise InputError(f"{source}: lists no recordings. Give a CSV manifest, or a folder with a subfolder a class.")
    return manifest


def _from_table(source: Path) -> Manifest:
    """A file does not say which code page it is in, but only the right one spells its recordings' names."""
    with suppress(InputError):
        return _parse_table(source, "ascii")  # Unicode, or a workbook
    found = {code_page: _names_found(source, code_page) for code_page in _CODE_PAGES}
    best = max(found, key=found.__getitem__)
    manifest = _parse_table(source, best)
    if not found[best]:
        warn(f"{source}: is not Unicode, and is read as Western European. If letters look wrong, save it as CSV UTF-8.")
    return manifest


def _names_found(source: Path, code_page: str) -> int:
    try:
        return sum(is_file(row.path) for row in _parse_table(source, code_page).rows if not row.cells["path"].isascii())
    except InputError:
        return 0


def _parse_table(source: Path, code_page: str) -> Manifest:
    numbered = [(number, cells) for number, cells in enumerate(read_rows(source, code_page), 1) if any(cells)]
    # Title rows may stand above the header.
    header_at = next((at for at, (_, cells) in enumerate(numbered) if "path" in map(_folded, cells)), None)
    if header_at is None:
        found = ", ".join(numbered[0][1]) if numbered else "nothing"
        raise InputError(f"{source}: has no column 'path'. Its first row holds {found}.")
    header = [_folded(cell) for cell in numbered[header_at][1]]
    # Under another name the patients would be passed over, and fall on both sides of a fold.
    alias = "" if "patient" in header else next(filter(_PATIENT_COLUMN.fullmatch, header), "")
    if twice := [name for name, count in Counter(header).items() if name and count > 1]:
        raise InputError(f"{source}: has two columns named '{twice[0]}'.")

    rows = []
    for number, cells in numbered[header_at + 1 :]:
        place = f"{source}, row {number}"
        if any(cells[len(header) :]):
            raise InputError(f"{place}: has {len(cells)} cells, but the header has {len(header)}. Is a comma unquoted?")
        named = {name: cell for name, cell in zip(header, cells, strict=False) if name and not is_missing(cell)}
        if "path" not in named:
            raise InputError(f"{place}: has no path.")
        if alias in named:
            named["patient"] = named[alias]
        rows.append(Row(_locate(source.parent, named["path"]), place, named))
    return Manifest(source, [name for name in header if name] + ["patient"] * bool(alias), rows)


def _locate(folder: Path, written: str) -> Path:
    """The file meant, whether its path was typed on Windows or its accents were saved on a Mac."""
    spellings = [written, *(unicodedata.normalize(form, written.replace("\\", "/")) for form in ("NFC", "NFD"))]
    return next((folder / path for path in spellings if is_file(folder / path)), folder / spellings[1])


def is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # such as a name too long to be one
        return False


def _from_folders(source: Path, column: str) -> Manifest:
    known = set().union(*SUFFIXES.values())
    rows, ignored = [], []
    for path in _visible_files(source):
        label, *within = path.relative_to(source).parts
        if path.suffix != ".hea" and path.with_suffix(".hea").exists():
            continue  # part of a WFDB record, which its header stands for
        if within and path.suffix.lower() in known:
            rows.append(Row(path, str(path), {"path": str(path), column: label}))
        else:
            ignored.append(str(path))
    if ignored and rows:
        warn(f"{len(ignored)} files are not recordings in a class folder, and are not used:{listing(ignored)}")
    return Manifest(source, ["path", column], rows)


def _visible_files(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if not path.name.startswith((".", "__MACOSX")):
            yield from _visible_files(path) if path.is_dir() else [path]


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _comparable(cell: str) -> str | float:
    number = parse_number(cell)
    return category(cell) if number is None else number
