"""The public sets of heart sounds."""

import re
from collections.abc import Iterator
from pathlib import Path

from cardiomotif.core.errors import InputError
from cardiomotif.io.cells import is_missing
from cardiomotif.io.tables import read_rows
from cardiomotif_train.public_sets.folders import (
    Download,
    Entry,
    age,
    comments,
    has_column,
    sex,
    table_rows,
    whole,
    yes_no,
)

_AUDIO = r"\.(?:wav|aiff?|flac)"
_PASCAL_LABELS = {
    "artifact": "artifact",
    "extrahls": "extra_sound",
    "extrastole": "extrasystole",
    "extrasystole": "extrasystole",
    "murmur": "murmur",
    "normal": "normal",
    "unlabelled": "",
}
# Set A's clips are named by the minute; set B's by the patient, the millisecond and the place on the chest.
_PASCAL_NAME = rf"(?:.*_)?(?:20\d{{10}}|(\d{{3}})_\d{{13}}_([A-Z])\w*)(?:-\d+)?{_AUDIO}"
_CINC2016_LABELS = {"-1": "no", "1": "yes"}


def pascal(download: Download) -> Iterator[Entry]:
    """The challenge's own archives put the label in a folder's name, and Kaggle's copy in the file's."""
    for path in download.named(_PASCAL_NAME):
        inside = path.relative_to(download.folder).parts[::-1]
        names = [name.casefold() for name in (*inside, download.folder.resolve().name)]
        said = next(((name, word) for name in names for word in _PASCAL_LABELS if word in name), None)
        if said and (parts := re.fullmatch(_PASCAL_NAME, path.name, re.IGNORECASE)):
            cells = {"patient": parts[1] or "", "label": _PASCAL_LABELS[said[1]], "set": "b" if parts[1] else "a"}
            yield path, cells | {"noisy": yes_no("noisy" in said[0]), "site": parts[2] or ""}


def cinc2016(download: Download) -> Iterator[Entry]:
    """The `validation` folder repeats training records, which are listed once."""
    appendix = {
        cells["challenge record name"]: cells
        for path in download.named(r"online.appendix.training.set\.csv")
        for _, cells in table_rows(path, "challenge record name")
    }
    quality = {
        row[0]: row[2] for path in download.named(r"REFERENCE_withSQI\.csv") for row in read_rows(path) if row[2:]
    }
    listed = set()
    for reference in download.named(r"REFERENCE\.csv"):
        for number, row in enumerate(read_rows(reference), 1):
            if not row or not re.fullmatch(r"[a-i]\d{4,5}", name := row[0]) or name in listed:
                continue
            if len(row) < 2 or row[1] not in _CINC2016_LABELS:
                raise InputError(f"{reference}, row {number}: the label of {name} is neither -1 nor 1.")
            listed.add(name)
            known = appendix.get(name, {})
            subject = whole(known.get("subject id", ""))
            cells = {
                "patient": "" if is_missing(subject) else f"{name[0]}-{subject}",  # each database counts its own
                "abnormal": _CINC2016_LABELS[row[1]],
                "database": name[0],
                "diagnosis": known.get("diagnosis", ""),
                "clean": {"0": "no", "1": "yes"}.get(quality.get(name, ""), ""),
                "age": age(known.get("age (year)", "")),
                "sex": sex(known.get("gender", "")),
            }
            yield download.record(name, [".wav"], reference.parent), cells


def circor(download: Download) -> Iterator[Entry]:
    """Each visit has a text file and a row of the table. Either will do; the text file alone names the recordings."""
    visits: dict[str, tuple[Path, dict[str, str]]] = {}
    for table in download.named(r"(training|validation|test)_data\.csv"):
        if has_column(table, "murmur locations"):
            for _, cells in table_rows(table, "patient id", "murmur"):
                visits[whole(cells["patient id"])] = table.with_suffix(""), cells
    for text in download.named(r"\d+\.txt"):
        if "murmur" in (fields := comments(text)):
            visits[text.stem] = text.parent, visits.get(text.stem, (text, {}))[1] | fields
    heard: dict[str, set[Path]] = {}
    for path in download.named(r"\d+_[a-z]+(_\d+)?\.wav"):
        heard.setdefault(path.name.partition("_")[0], set()).add(path)

    for visit, (folder, fields) in visits.items():
        paths = heard.get(visit, set())
        sites = (fields.get("recording locations:") or fields.get("locations", "")).split("+")
        if not all(re.fullmatch(r"[A-Za-z]*", site) for site in sites) or not visit.isdecimal():
            raise InputError(f"{folder}: patient '{visit}' at the sites '{'+'.join(sites)}' is not as CirCor has it.")
        paths |= {download.record(name, [".wav"], folder) for name in _circor_names(visit, sites)}
        for path in sorted(paths):
            yield path, _circor_cells(visit, path.stem.split("_")[1], fields)


def _circor_names(visit: str, sites: list[str]) -> Iterator[str]:
    """A site that was recorded more than once has numbered files."""
    for site in filter(None, set(sites)):
        times = sites.count(site)
        yield from [f"{visit}_{site}"] if times == 1 else (f"{visit}_{site}_{at + 1}" for at in range(times))


def _circor_cells(visit: str, site: str, fields: dict[str, str]) -> dict[str, str]:
    murmur = fields["murmur"].casefold()
    elsewhere = murmur == "present" and site not in fields.get("murmur locations", "").split("+")
    # A child who came to both campaigns has two numbers.
    numbers = [number for number in (visit, whole(fields.get("additional id", ""))) if not is_missing(number)]
    return {
        "patient": min(numbers, key=lambda number: (len(number), number)),
        "visit": visit,
        "site": site,
        "murmur": murmur,
        "murmur_at_site": "" if elsewhere else murmur,
        "outcome": fields.get("outcome", "").casefold(),
        "age_group": fields.get("age", ""),
        "sex": sex(fields.get("sex", "")),
        "height": fields.get("height", ""),
        "weight": fields.get("weight", ""),
        "pregnant": {"true": "yes", "false": "no"}.get(fields.get("pregnancy status", "").casefold(), ""),
        "campaign": fields.get("campaign", ""),
    }
