"""The outputs of one small network for each picture of superimposed beats."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.backends import Runner, choose_backend, open_graph
from cardiomotif.core.errors import BundleError
from cardiomotif.core.matcher import Matcher
from cardiomotif.ecg.blocks.one_shot.peaks import find_r_peaks
from cardiomotif.ecg.blocks.one_shot.pictures import SIDE_PX, superimpose
from cardiomotif.ecg.prepared import PreparedEcg

_PROBE_TOLERANCE = 1e-2  # on outputs of a few units; a broken kernel is off by far more


@dataclass(frozen=True, eq=False, kw_only=True)
class OneShotMatcher(Matcher[PreparedEcg]):
    """The graph holds a network for each alignment and lead. Pictures go in, and outputs come out, in that order."""

    leads: Sequence[str]
    alignments: Sequence[str]
    outputs: Sequence[Sequence[str]]  # of each network: a finding and one of its labels
    width_s: float
    ranges_mv: Array  # for each lead, the bottom and the top of its pictures
    onnx: bytes
    tflite: bytes
    probe_outputs: Array  # when every network is shown `probe_picture`
    backend: str | None = None  # chosen where the model is loaded, and so no part of the table

    @property
    def network_keys(self) -> list[tuple[str, str]]:
        return [(alignment, lead) for alignment in self.alignments for lead in self.leads]

    def feature_names(self) -> list[str]:
        return [
            f"{lead} {side}, {finding}: {label}" for side, lead in self.network_keys for finding, label in self.outputs
        ]

    def match(self, prepared: PreparedEcg) -> Array:
        pictures = self.pictures(prepared)
        outputs = self._runner(pictures[np.newaxis])[0].reshape(len(pictures), -1)
        return np.where(pictures.max(axis=(1, 2))[:, np.newaxis] > 0, outputs, np.float32(np.nan)).ravel()

    def doubt(self, prepared: PreparedEcg) -> str | None:
        if self.pictures(prepared).any():
            return None
        return "The beats cannot be drawn over each other on this model's axes. Record again, or use another model."

    def pictures(self, prepared: PreparedEcg) -> Array:
        prepared.require(self.leads)
        peaks = shared_peaks(prepared)
        return np.stack(
            [
                lead_picture(prepared, row, peaks, alignment, self.width_s, range_mv)
                for alignment in self.alignments
                for row, range_mv in enumerate(self.ranges_mv)
            ]
        )

    def on_backend(self, backend: str) -> Self:
        matcher = replace(self, backend=backend)
        found = matcher._runner(np.tile(probe_picture(), (1, len(self.network_keys), 1, 1)))[0].ravel()
        if not np.allclose(found, self.probe_outputs, rtol=0, atol=_PROBE_TOLERANCE):
            raise BundleError(f"The {backend} back end answers the probes of the model's networks wrongly here.")
        return matcher

    def table(self) -> dict[str, Any]:
        return {name: value for name, value in super().table().items() if name != "backend"}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.table(), "backend": self.backend}  # an open graph cannot go to another process

    @cached_property
    def _runner(self) -> Runner:
        backend = choose_backend(self.backend)
        return open_graph(getattr(self, backend), backend)


def shared_peaks(prepared: PreparedEcg) -> Array:
    return find_r_peaks(prepared.clean_mv[prepared.usable if prepared.usable.any() else ~prepared.missing])


def lead_picture(
    prepared: PreparedEcg, row: int, peaks: Array, alignment: str, width_s: float, range_mv: Array
) -> Array:
    """Blank for a lead that is off, or that is too noisy while others are not."""
    if prepared.missing[row] or (prepared.usable.any() and not prepared.usable[row]):
        return np.zeros((SIDE_PX, SIDE_PX), np.float32)
    return superimpose(prepared.clean_mv[row], peaks, alignment, width_s, *range_mv.tolist())


def probe_picture() -> Array:
    """Slanting lines, which are no one's recording."""
    down, across = np.ogrid[:SIDE_PX, :SIDE_PX]
    return ((3 * down + across) % 97 < 3).astype(np.float32)
