"""A block's table in the form that a bundle stores: its entry in the manifest, and its members."""

import io
import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import BundleError
from cardiomotif.core.matcher import Matcher
from cardiomotif.core.recording import Prepared
from cardiomotif.screening.registries import MATCHERS

LONGEST_STEM = 40  # letters of a name that go into a member's


@dataclass(frozen=True)
class StoredTable:
    entry: dict[str, Any]
    members: dict[str, bytes]


def store_table(matcher: Matcher[Prepared], number: int) -> StoredTable:
    kind, package = MATCHERS.origin_of(matcher)
    entry: dict[str, Any] = {"kind": kind, "settings": {}, "arrays": {}}
    if package:
        entry["package"] = package
    stem, members = f"block{number}-{as_stem(kind)}", {}
    for name, value in matcher.table().items():
        try:
            if isinstance(value, np.ndarray):
                entry["arrays"][name] = member = f"{stem}-{name}.npy"
                members[member] = as_npy(value)
            elif isinstance(value, bytes):
                entry.setdefault("graphs", {})[name] = member = f"{stem}.{name}"
                members[member] = value
            else:
                entry["settings"][name] = _as_json(value)
        except (TypeError, ValueError) as error:
            raise BundleError(f"The field '{name}' of the block '{kind}' cannot be stored: {error}") from error
    return StoredTable(entry, members)


def as_stem(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", name)[:LONGEST_STEM]


def as_npy(array: Array) -> bytes:
    file = io.BytesIO()
    np.save(file, array, allow_pickle=False)
    return file.getvalue()


def _as_json(value: object) -> Any:
    """As the reader will see it."""
    return json.loads(json.dumps(value, allow_nan=False, default=_plain_number))


def _plain_number(value: object) -> object:
    if isinstance(value, np.number | np.bool_):
        return value.item()
    raise TypeError(f"it holds a {type(value).__name__}, and is neither one array nor JSON")
