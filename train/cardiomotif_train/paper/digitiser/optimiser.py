"""How the digitiser's networks learn: kernels by Muon (Jordan et al. 2024), which needs far fewer steps than Adam."""

from collections.abc import Callable

import numpy as np

from cardiomotif.core.extras import needs_extra

with needs_extra("cnn", "Training the digitiser's networks"):
    import torch
    from torch import Tensor, nn

HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()  # which doubles the pace
ADAM_RATE, MUON_RATE, MOMENTUM, DECAY = 0.004, 0.012, 0.92, 0.015
WARM_STEPS = 50
MOST_GRADIENT = 3.0
REPORT_EVERY = 1000

Report = Callable[[int, np.ndarray], None]


def minimise(network: nn.Module, losses: Callable[[], Tensor], steps: int, report: Report, rate: float = 1) -> None:
    """Lowers the sum of `losses`, which draws a batch. `report` is told the step and the mean of each, now and then."""
    network.to(memory_format=torch.channels_last)
    # Biases and the layers that give the answers are left to Adam.
    weights = dict(network.named_parameters())
    kernels = {name: weight for name, weight in weights.items() if weight.ndim == 4 and "head" not in name}
    momenta = {name: torch.zeros_like(weight) for name, weight in kernels.items()}
    adam = torch.optim.Adam([weight for name, weight in weights.items() if name not in kernels], betas=(0.9, 0.98))
    history = []
    for step in range(1, steps + 1):
        parts = losses()
        network.zero_grad()
        parts.sum().backward()
        nn.utils.clip_grad_norm_(network.parameters(), MOST_GRADIENT)
        pace = rate * min(step / WARM_STEPS, 1.005 - step / steps)
        adam.param_groups[0]["lr"] = ADAM_RATE * pace
        adam.step()
        for name, kernel in kernels.items():
            _muon_step(kernel, momenta[name], MUON_RATE * pace)
        history.append(parts.detach().numpy())
        if step % REPORT_EVERY == 0 or step == steps:
            report(step, np.mean(history, axis=0))
            history.clear()


@torch.no_grad()
def _muon_step(kernel: nn.Parameter, momentum: Tensor, rate: float) -> None:
    assert kernel.grad is not None
    momentum.mul_(MOMENTUM).add_(kernel.grad)
    update = _orthogonalised((kernel.grad + MOMENTUM * momentum).flatten(1))
    kernel.mul_(1 - DECAY * rate).sub_(update.reshape(kernel.shape), alpha=rate)


def _orthogonalised(update: Tensor) -> Tensor:
    """By five steps of Newton-Schulz iteration, with Muon's coefficients."""
    if update.shape[0] > update.shape[1]:
        return _orthogonalised(update.T).T
    update = update / (update.norm() + 1e-9)
    for _ in range(5):
        gram = update @ update.T
        update = torch.addmm(update, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), update, beta=3.4445)
    return update
