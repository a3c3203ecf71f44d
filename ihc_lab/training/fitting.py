"""The optimisation loop that every network shares."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from ihc_lab.progress import progress_bar


def optimise(
    network: nn.Module, loss_of_batch: Callable[[], Tensor], steps: int, rate: float
) -> None:
    network.train().to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    optimiser = torch.optim.AdamW(network.parameters(), rate, weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, rate, total_steps=max(steps, 20), pct_start=0.1, final_div_factor=50
    )
    half_precision = torch.cpu._is_avx512_bf16_supported()
    progress, smoothed = progress_bar(range(steps), "Training", unit="step", mininterval=5), 0.0
    for step in progress:
        with torch.autocast("cpu", torch.bfloat16, enabled=half_precision):
            loss = loss_of_batch()
        optimiser.zero_grad()
        loss.backward()  # type: ignore[no-untyped-call]
        nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        optimiser.step()
        schedule.step()
        smoothed += (loss.item() - smoothed) / min(step + 1, 200)
        progress.set_postfix_str(f"loss {smoothed:.4f}", refresh=False)
    network.eval().to(memory_format=torch.contiguous_format)  # type: ignore[call-overload]


def set_loss(logits: Tensor, allowed: Tensor) -> Tensor:
    """Minus the log of the probability given to the kinds that the label allows."""
    logits = logits.float()
    return logits.logsumexp(-1) - logits.masked_fill(~allowed, -1e4).logsumexp(-1)
