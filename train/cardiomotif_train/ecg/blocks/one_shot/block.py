"""Fixing the pictures' axes, and training a network for each lead and alignment."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import suggest
from cardiomotif.ecg.blocks.one_shot.networks import OneShotMatcher, lead_picture, probe_picture, shared_peaks
from cardiomotif.ecg.blocks.one_shot.pictures import ALIGNMENTS, SIDE_PX
from cardiomotif.ecg.prepared import PreparedEcg
from cardiomotif.ecg.processing.filters import WORKING_RATE_HZ
from cardiomotif_export.tflite.translation import to_tflite
from cardiomotif_train.compute.recordings import executor_of, for_each
from cardiomotif_train.core.block import Block, Examples
from cardiomotif_train.data.folds import Fold, fewest_groups, make_folds
from cardiomotif_train.ecg.blocks.one_shot.layers import Layers, Schedule, to_onnx
from cardiomotif_train.ecg.blocks.statistics import common_leads

_FITTING_PERCENT = 95  # of the recordings lie within the axes, as in the publication
_LEAST_RANGE_MV = 0.1  # keeps the axis of a lead that is always flat from collapsing
_FULL_INK = 255


@dataclass(frozen=True, eq=False)
class _PictureAxes:
    alignment: str
    row: int
    width_s: float
    range_mv: Array


class OneShotCnn(Block[PreparedEcg]):
    """Each network's outputs for a lead's superimposed beats (Ishihara, Fujii and Imai).

    A network is far too sure of the pictures that it learned. So the examples get their features from `folds`
    further networks, each of which saw the other folds' patients alone.
    """

    subject = "ecg"
    flatters_examples = False

    def __init__(
        self,
        alignments: Sequence[str] = ("centre",),
        channels: int = 8,
        epochs: int = 10,
        learning_rate: float = 0.003,
        dropout: float = 0.3,
        slide_share: float = 0.02,
        folds: int = 2,
        random_state: int = 0,
    ) -> None:
        self.alignments = alignments
        self.channels = channels
        self.epochs = epochs
        self.learning_rate = learning_rate
        self.dropout = dropout
        self.slide_share = slide_share
        self.folds = folds
        self.random_state = random_state

    def discover(self, examples: Examples[PreparedEcg]) -> OneShotMatcher:
        return self._train(examples, with_folds=False)[0]

    def learn(self, examples: Examples[PreparedEcg]) -> Array:
        self.matcher_, features = self._train(examples, with_folds=True)
        return features

    def _train(self, examples: Examples[PreparedEcg], with_folds: bool) -> tuple[OneShotMatcher, Array]:
        schedule = self._schedule()
        if not examples.targets:
            raise ValueError("networks need labels to learn from")
        executor = executor_of(examples.prepared)
        if not executor.is_remote:
            import_module("cardiomotif_train.ecg.blocks.one_shot.network")  # without PyTorch, say so before any work
        count = min(self.folds, fewest_groups(examples.targets, examples.patients, 2))
        folds = make_folds(examples.targets, examples.patients, count, self.random_state) if with_folds else []
        leads = common_leads(examples)
        peaks, extremes_mv = zip(*for_each(_survey, examples.prepared), strict=True)
        width_s, ranges_mv = fixed_width_s(peaks), fixed_ranges_mv(np.array(extremes_mv))

        all_axes = [
            _PictureAxes(side, row, width_s, ranges_mv[row]) for side in self.alignments for row in range(len(leads))
        ]
        tasks = [(examples, peaks, axes, folds, schedule, self.random_state) for axes in all_axes]
        networks, probed, features = zip(*executor.map(_train_lead, tasks, "Training networks"), strict=True)
        graph = to_onnx(networks)
        matcher = OneShotMatcher(
            leads=leads,
            alignments=list(self.alignments),
            outputs=[[target.name, label] for target in examples.targets for label in target.labels],
            width_s=width_s,
            ranges_mv=ranges_mv,
            onnx=graph.SerializeToString(),
            tflite=to_tflite(graph),
            probe_outputs=np.concatenate(probed),
        )
        if not np.isfinite(matcher.probe_outputs).all():
            raise ValueError("the networks diverged; lower the learning_rate")
        for backend in ("onnx", "tflite"):
            matcher.on_backend(backend)  # which must answer the probes as PyTorch did
        return matcher, np.hstack(features)

    def _schedule(self) -> Schedule:
        if unknown := [side for side in self.alignments if side not in ALIGNMENTS]:
            raise ValueError(f"there is no alignment '{unknown[0]}'. {suggest(unknown[0], ALIGNMENTS)}")
        if not 0 < len(self.alignments) == len(set(self.alignments)):
            raise ValueError(f"alignments must name one or more of {', '.join(ALIGNMENTS)}, each once")
        if self.channels < 1 or self.epochs < 1 or self.folds < 2 or not 0 < self.learning_rate < np.inf:
            raise ValueError("channels, epochs and learning_rate must be above 0, and folds 2 or more")
        if not (0 <= self.dropout < 1 and 0 <= self.slide_share < 1):
            raise ValueError("dropout and slide_share must be 0 or more, and below 1")
        return Schedule(self.channels, self.epochs, self.learning_rate, self.dropout, round(self.slide_share * SIDE_PX))


def fixed_width_s(peaks: Sequence[Array]) -> float:
    intervals = [np.median(np.diff(of_one)) for of_one in peaks if len(of_one) > 1]
    if not intervals:
        raise ValueError("no recording has beats to superimpose")
    return float(np.percentile(intervals, _FITTING_PERCENT) / WORKING_RATE_HZ)


def fixed_ranges_mv(extremes_mv: Array) -> Array:
    """Each lead's bottom and top, given each recording's lowest and highest voltage in it."""
    tail = (100 - _FITTING_PERCENT) / 2
    ranges_mv = np.zeros(extremes_mv.shape[1:], np.float32)
    for row, of_lead in enumerate(extremes_mv.transpose(1, 0, 2)):
        if len(known := of_lead[np.isfinite(of_lead).all(axis=1)]):
            ranges_mv[row] = np.percentile(known[:, 0], tail), np.percentile(known[:, 1], 100 - tail)
    ranges_mv[:, 1] = np.maximum(ranges_mv[:, 1], ranges_mv[:, 0] + _LEAST_RANGE_MV)
    return ranges_mv


def _survey(prepared: PreparedEcg) -> tuple[Array, Array]:
    extremes_mv = [extreme.reduce(prepared.clean_mv, axis=1) for extreme in (np.fmin, np.fmax)]
    return shared_peaks(prepared), np.column_stack(extremes_mv)


def _train_lead(
    examples: Examples[PreparedEcg],
    peaks: Sequence[Array],
    axes: _PictureAxes,
    folds: Sequence[Fold],
    schedule: Schedule,
    seed: int,
) -> tuple[Layers, Array, Array]:
    """The network, its outputs for the probe, and each example's outputs from a network that did not learn it."""
    from cardiomotif_train.ecg.blocks.one_shot.network import train_network

    pictures = np.empty((len(peaks), SIDE_PX, SIDE_PX), np.uint8)
    for at, prepared in enumerate(examples.prepared):
        ink = lead_picture(prepared, axes.row, peaks[at], axes.alignment, axes.width_s, axes.range_mv)
        pictures[at] = np.rint(ink * _FULL_INK)
    inked = pictures.max(axis=(1, 2)) > 0
    seeds = np.random.SeedSequence([seed, ALIGNMENTS.index(axes.alignment), axes.row]).generate_state(len(folds) + 1)

    network = train_network(pictures, np.flatnonzero(inked), examples.targets, schedule, int(seeds[0]))
    probed = network.outputs((probe_picture() * _FULL_INK).astype(np.uint8)[np.newaxis])[0]
    features = np.full((len(pictures), len(probed)), np.nan, np.float32)
    for (fitted, tested), of_fold in zip(folds, seeds[1:].tolist(), strict=True):
        unaware = train_network(pictures, fitted[inked[fitted]], examples.targets, schedule, of_fold)
        features[tested] = unaware.outputs(pictures[tested])
    features[~inked] = np.nan
    return network.layers(), probed, features
