"""The network that finds traces on a flat page, and its training. Only this module needs PyTorch."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.lighting import PAPER_LEVEL
from cardiomotif.paper.digitiser.tracing.ink import CELL_PX, COARSE_CHANNELS, FINE_CHANNELS
from cardiomotif_train.paper.digitiser.patches import Patch

with needs_extra("cnn", "Training the page network"):
    import torch
    from torch import Tensor, nn
    from torch.nn import functional

BATCH = 6
FRESH_PER_BATCH = 1  # a patch costs three times as much to simulate as to learn from, so each is used six times
POOL = 1200
UPSIDE_DOWN_SHARE = 0.3  # a page is turned only after it has been traced
INPUT_SCALE = 1 / 50
_HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()  # which doubles the pace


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


def train(
    network: PageNetwork,
    supply: Iterator[Patch],
    steps: int,
    report: Callable[[int, np.ndarray], None],
    rate: float = 1,
) -> None:
    """`report` is told the step and the mean of each loss, now and then."""
    rng, pool, history = np.random.default_rng(0), list(islice(supply, min(steps, POOL // 4))), []
    network.to(memory_format=torch.channels_last)
    kernels = [weight for weight in network.parameters() if weight.ndim == 4 and weight is not network.head.weight]
    momenta = [torch.zeros_like(weight) for weight in kernels]
    adam = torch.optim.Adam([p for p in network.parameters() if all(p is not k for k in kernels)], betas=(0.9, 0.98))
    for step in range(1, steps + 1):
        pool = pool[-POOL:] + list(islice(supply, FRESH_PER_BATCH))
        losses = _losses(network, [pool[index] for index in rng.integers(len(pool), size=BATCH)], rng)
        network.zero_grad()
        losses.sum().backward()
        nn.utils.clip_grad_norm_(network.parameters(), 3.0)
        pace = rate * min(step / 50, 1.02 - step / steps)
        adam.param_groups[0]["lr"] = 0.004 * pace
        adam.step()
        _muon_step(kernels, momenta, 0.014 * pace)
        history.append(losses.detach().numpy())
        if step % 250 == 0 or step == steps:
            report(step, np.mean(history[-250:], axis=0))


@torch.no_grad()
def _muon_step(kernels: list[nn.Parameter], momenta: list[Tensor], rate: float) -> None:
    """Momentum, orthogonalised by Newton-Schulz iteration (Muon, Jordan et al. 2024): it learns in far fewer steps."""
    for weight, momentum in zip(kernels, momenta, strict=True):
        assert weight.grad is not None
        update = (weight.grad + 0.92 * momentum.mul_(0.92).add_(weight.grad)).reshape(len(weight), -1)
        is_tall = update.shape[0] > update.shape[1]
        update = (update.T if is_tall else update) / (update.norm() + 1e-9)
        for _ in range(5):
            gram = update @ update.T
            update = 3.4445 * update + (2.0315 * gram @ gram - 4.775 * gram) @ update
        weight.mul_(1 - 0.02 * rate).sub_((update.T if is_tall else update).reshape(weight.shape), alpha=rate)


def _losses(network: PageNetwork, batch: list[Patch], rng: np.random.Generator) -> Tensor:
    batch = [_turned(patch) if rng.random() < UPSIDE_DOWN_SHARE else patch for patch in batch]
    darkness = torch.from_numpy(np.stack([_recoloured(patch.picture, rng) for patch in batch])).permute(0, 3, 1, 2)
    stroke, samples, main_trace, coarse = (
        torch.from_numpy(np.array(part, np.float32)) for part in list(zip(*batch, strict=True))[1:]
    )
    with torch.autocast("cpu", enabled=_HAS_BFLOAT16):
        output = network(darkness).float()
    stroke_odds, sample_odds = functional.pixel_shuffle(output[:, :FINE_CHANNELS].contiguous(), CELL_PX).unbind(1)
    pulse_odds, change_odds = output[:, FINE_CHANNELS:].unbind(1)
    pulse, change = coarse.unbind(1)
    entropy = partial(functional.binary_cross_entropy_with_logits, reduction="sum")
    sums = [
        0.3 * entropy(stroke_odds, stroke),
        entropy(sample_odds, samples),
        1.5 * _height_error(sample_odds, main_trace),
        3 * entropy(pulse_odds, pulse),
        5 * entropy(change_odds, change),
    ]
    return torch.stack(sums) / (len(batch) * stroke.shape[2])


def _height_error(sample_odds: Tensor, main_trace: Tensor) -> Tensor:
    """In pixels, of the weighted mean over a band around the trace, which is how the runtime reads it."""
    height, top, bottom = main_trace.nan_to_num(0)[:, :, None].unbind(1)
    rows = torch.arange(sample_odds.shape[1])[:, None]
    weights = sample_odds.sigmoid() * ((rows >= top) & (rows <= bottom))
    mean = (weights * (rows - height)).sum(1) / (weights.sum(1) + 1e-3)
    return (
        functional.smooth_l1_loss(mean, torch.zeros_like(mean), reduction="none") * main_trace[:, 0].isfinite()
    ).sum()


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
