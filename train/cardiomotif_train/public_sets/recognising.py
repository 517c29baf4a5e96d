"""From a downloaded folder to a manifest."""

import csv
import io
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cardiomotif.core.errors import InputError, suggest
from cardiomotif.io.cells import is_missing, parse_number
from cardiomotif_train.public_sets import ecgs, sounds
from cardiomotif_train.public_sets.folders import Download, Entry


@dataclass(frozen=True)
class PublicSet:
    title: str
    entries: Callable[[Download], Iterator[Entry]]
    labels: Sequence[str]  # the columns that publications learn
    credit: str


PUBLIC_SETS = {
    "pascal": PublicSet("PASCAL Heart Sounds Challenge", sounds.pascal, ["label"], "Bentley et al. 2011"),
    "cinc2016": PublicSet("PhysioNet/CinC Challenge 2016", sounds.cinc2016, ["abnormal"], "Liu et al. 2016"),
    "circor": PublicSet("CirCor DigiScope", sounds.circor, ["murmur", "outcome"], "Oliveira et al. 2022"),
    "cinc2017": PublicSet("PhysioNet/CinC Challenge 2017", ecgs.cinc2017, ["rhythm", "af"], "Clifford et al. 2017"),
    "ptbxl": PublicSet("PTB-XL", ecgs.ptbxl, ["abnormal", "af", "mi", "sttc", "cd", "hyp"], "Wagner et al. 2020"),
    "ptb": PublicSet("PTB Diagnostic ECG Database", ecgs.ptb_diagnostic, ["abnormal", "mi"], "Bousseljot et al. 1995"),
    "cpsc2018": PublicSet("CPSC2018", ecgs.cpsc2018, ["label", "af"], "Liu et al. 2018"),
    "cinc2020": PublicSet(
        "PhysioNet/CinC 2020/21 headers", ecgs.cinc2020, ["abnormal", "af", "mi"], "Perez Alday et al. 2020"
    ),
}


def recognise_set(download: Download, kind: str | None = None) -> tuple[str, list[Entry]]:
    """Which set the folder holds, and its recordings. `kind` chooses where it holds several."""
    if kind is not None and kind not in PUBLIC_SETS:
        raise InputError(f"There is no set '{kind}'. {suggest(kind, PUBLIC_SETS)}")
    found = {name: list(PUBLIC_SETS[name].entries(download)) for name in ([kind] if kind else PUBLIC_SETS)}
    found = {name: entries for name, entries in found.items() if entries}
    if {"cpsc2018", "cinc2020"} <= found.keys() and dict(found["cinc2020"]).keys() <= dict(found["cpsc2018"]).keys():
        del found["cinc2020"]  # the same records, under their own table of labels
    if not found:
        titles = ", ".join(PUBLIC_SETS[name].title for name in ([kind] if kind else PUBLIC_SETS))
        raise InputError(
            f"{download.folder}: holds none of these sets: {titles}. Unpack the whole download, with its labels. "
            "A folder with a subfolder for each class needs no manifest."
        )
    if len(found) > 1:
        raise InputError(f"{download.folder}: holds several sets. Choose one with --kind: {', '.join(found)}.")
    return found.popitem()


def manifest_text(entries: Sequence[Entry], folder: Path) -> str:
    """A CSV to be kept in `folder`. Columns that are empty throughout are left out."""
    rows = [
        {"path": _relative(path, folder)} | {name: _as_text(cell) for name, cell in cells.items()}
        for path, cells in entries
    ]
    columns = [name for name in rows[0] if any(row[name] for row in rows)]
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _relative(path: Path, folder: Path) -> str:
    try:
        written = Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        written = path.absolute().as_posix()
    return written if written[0].isalnum() or written[0] in "./" else f"./{written}"


def _as_text(cell: str) -> str:
    """A spreadsheet must not take a header's words for a formula."""
    if is_missing(cell):
        return ""
    return f"'{cell}" if cell[0] in "=+-@" and parse_number(cell) is None else cell
