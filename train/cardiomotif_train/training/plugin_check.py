"""Whether another package's matcher still gives its features once it is pruned, stored and read again.

Our own are held to that by the tests. A fault here would otherwise give a model that is wrong without a sign of it.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import PluginError
from cardiomotif.core.matcher import Matcher
from cardiomotif.core.recording import Prepared
from cardiomotif.screening.bundle import Bundle
from cardiomotif.screening.registries import MATCHERS
from cardiomotif_export.tables import store_table

RECORDINGS_TRIED = 16
TOLERANCE = 1e-4  # a product with fewer motifs may round differently

_PRUNING = (
    "gives other features once its unused motifs are dropped. Each motif's features must stand together, and must not "
    "depend on the other motifs"
)
_STORING = "gives other features once it is stored. JSON turns tuples into lists, and the keys of a dict into text"


def check_plugin(
    path: Path, fitted: Matcher[Prepared], pruned: Matcher[Prepared], kept: Array, prepared: Sequence[Prepared]
) -> None:
    """`kept` says which of the fitted matcher's features the pruned one is to give."""
    kind, package = MATCHERS.origin_of(fitted)
    if package is None:
        return
    table = store_table(pruned, number=1)
    stored = Bundle(path, {}, table.members).matcher(table.entry)
    for recording in prepared[:: len(prepared) // RECORDINGS_TRIED + 1]:
        features = np.asarray(fitted.match(recording))
        if features.shape != kept.shape:
            fault = f"gives features of the shape {features.shape}, where {kept.shape} is needed"
        elif not _are_same(pruned.match(recording), features[kept]):
            fault = _PRUNING
        elif not _are_same(stored.match(recording), features[kept]):
            fault = _STORING
        else:
            continue
        raise PluginError(f"{path}: not written: the block '{kind}' of the package {package} {fault}.")


def _are_same(found: Array, wanted: Array) -> bool:
    return np.shape(found) == wanted.shape and np.allclose(found, wanted, TOLERANCE, TOLERANCE, equal_nan=True)
