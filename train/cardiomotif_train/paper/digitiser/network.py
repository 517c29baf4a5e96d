"""The network that finds traces on a flat page, and its training."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.lighting import PAPER_LEVEL
from cardiomotif.paper.digitiser.tracing.ink import CELL_PX, COARSE_CHANNELS, FINE_CHANNELS
from cardiomotif_train.paper.digitiser.optimiser import HAS_BFLOAT16, Report, minimise
from cardiomotif_train.paper.digitiser.patches import Patch

with needs_extra("cnn", "Training the page network"):
    import torch
    from torch import Tensor, nn
    from torch.nn import functional

BATCH = 6
POOL = 1500  # a patch is slow to simulate, so one joins these at each step, and is used about six times
UPSIDE_DOWN_SHARE = 0.3  # a page is turned only after it has been traced
INPUT_SCALE = 1 / 50
MARK_WEIGHTS = (3.0, 5.0)  # of a pulse and of a change of lead, in the loss


class PageNetwork(nn.Module):
    """A U-Net that never works finer than cells of 4 by 4 pixels, which makes it fast.

    It takes RGB darkness (`PAPER_LEVEL` minus the pixel, times `INPUT_SCALE`). For each cell it gives the log odds of
    stroke for the 16 pixels, of a sample for the 16 pixels, then of a pulse and of a change of lead.
    """

    def __init__(self) -> None:
        super().__init__()
        fine, middle, coarse = 24, 40, 48  # vector units work on 8 channels at a time
        self.stem = nn.Conv2d(3, fine, 6, CELL_PX, 1)
        self.fine = nn.Conv2d(fine, fine, 3, 1, 1)
        self.to_middle = nn.Conv2d(fine, middle, 3, 2, 1)
        self.middle = nn.Conv2d(middle, middle, 3, 1, 1)
        self.to_coarse = nn.Conv2d(middle, coarse, 3, 2, 1)
        self.coarse = nn.ModuleList([nn.Conv2d(coarse, coarse, 3, 1, reach, reach) for reach in (1, 2)])
        self.from_coarse = nn.Conv2d(coarse, middle, 1)
        self.middle_out = nn.Conv2d(middle, fine, 3, 1, 1)
        self.fine_out = nn.Conv2d(fine, fine, 3, 1, 1)
        self.widen = nn.Conv2d(fine, 2 * fine, 1)
        self.head = nn.Conv2d(2 * fine, FINE_CHANNELS + COARSE_CHANNELS, 1)
        self.head.bias.data[:] = -4

    def forward(self, darkness: Tensor) -> Tensor:
        fine = self.stem(darkness).relu()
        fine = (fine + self.fine(fine)).relu()
        middle = self.to_middle(fine).relu()
        middle = (middle + self.middle(middle)).relu()
        coarse = self.to_coarse(middle).relu()
        for layer in self.coarse:
            coarse = (coarse + layer(coarse)).relu()
        middle = (middle + functional.interpolate(self.from_coarse(coarse), scale_factor=2)).relu()
        fine = (fine + functional.interpolate(self.middle_out(middle), scale_factor=2)).relu()
        return self.head(self.widen((fine + self.fine_out(fine)).relu()).relu())


def train(network: PageNetwork, supply: Iterator[Patch], steps: int, report: Report, rate: float = 1) -> None:
    rng, pool = np.random.default_rng(0), deque(islice(supply, min(steps, POOL // 4)), POOL)

    def losses() -> Tensor:
        pool.extend(islice(supply, 1))
        return _losses(network, [pool[index] for index in rng.integers(len(pool), size=BATCH)], rng)

    minimise(network, losses, steps, report, rate)


def _losses(network: PageNetwork, batch: list[Patch], rng: np.random.Generator) -> Tensor:
    batch = [_turned(patch) if rng.random() < UPSIDE_DOWN_SHARE else patch for patch in batch]
    darkness = torch.from_numpy(np.stack([_recoloured(patch.picture, rng) for patch in batch])).permute(0, 3, 1, 2)
    _, stroke, samples, main_trace, coarse = (np.stack(part) for part in zip(*batch, strict=True))
    with torch.autocast("cpu", enabled=HAS_BFLOAT16):
        output = network(darkness).permute(0, 2, 3, 1)
    # The answers stay by cell: the lessons are cheaper to rearrange, since they have no gradients.
    stroke_odds, sample_odds, mark_odds = (part.float() for part in output.split(CELL_PX**2, dim=3))
    entropy = partial(functional.binary_cross_entropy_with_logits, reduction="sum")
    marks = torch.from_numpy(coarse).permute(0, 2, 3, 1)
    sums = [
        0.3 * entropy(stroke_odds, _by_cell(stroke)),
        entropy(sample_odds, _by_cell(samples)),
        1.5 * _height_error(sample_odds, main_trace),
        entropy(mark_odds, marks, weight=torch.tensor(MARK_WEIGHTS)),
    ]
    return torch.stack(sums) / (len(batch) * stroke.shape[2])


def _by_cell(pixels: np.ndarray) -> Tensor:
    """Patches by rows of cells by columns of cells by the pixels of a cell."""
    count, height, width = pixels.shape
    cells = pixels.reshape(count, height // CELL_PX, CELL_PX, width // CELL_PX, CELL_PX).swapaxes(2, 3)
    return torch.from_numpy(np.ascontiguousarray(cells, np.float32)).flatten(3)


def _height_error(sample_odds: Tensor, main_trace: np.ndarray) -> Tensor:
    """In pixels, of the weighted mean over a band around the trace, which is how the runtime reads it."""
    count, cell_rows, cell_columns, _ = sample_odds.shape
    rows = torch.arange(cell_rows * CELL_PX, dtype=torch.float32).view(cell_rows, 1, CELL_PX, 1)
    by_column = torch.from_numpy(main_trace).float().view(count, 3, 1, cell_columns, 1, CELL_PX)
    height, top, bottom = by_column.nan_to_num(-1).unbind(1)
    weights = sample_odds.sigmoid().unflatten(3, (CELL_PX, CELL_PX)) * ((rows >= top) & (rows <= bottom))
    mean = (weights * (rows - height)).sum(1).sum(2) / (weights.sum(1).sum(2) + 1e-3)
    return functional.smooth_l1_loss(mean, torch.zeros_like(mean), reduction="sum")


def _turned(patch: Patch) -> Patch:
    return patch._replace(
        picture=patch.picture[::-1, ::-1],
        stroke=patch.stroke[::-1, ::-1],
        samples=patch.samples[::-1, ::-1],
        main_trace=len(patch.stroke) - 1 - patch.main_trace[[0, 2, 1], ::-1],
        coarse=patch.coarse[:, ::-1, ::-1],
    )


def _recoloured(picture: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The network's input, with another contrast and with less colour or none."""
    saturation = 0 if rng.random() < 0.3 else rng.uniform(0.4, 1.1)
    mix = saturation * np.eye(3) + (1 - saturation) * np.array([[0.299], [0.587], [0.114]])
    mix *= np.exp(rng.normal(0, 0.08 * saturation, 3))
    mix *= INPUT_SCALE * np.exp(rng.normal(0, 0.25))
    return ((PAPER_LEVEL - picture.reshape(-1, 3).astype(np.float32)) @ mix.astype(np.float32)).reshape(picture.shape)
