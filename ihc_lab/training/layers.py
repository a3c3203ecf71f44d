"""What the networks share: their basic block, and how pixels become their input."""

import torch
from torch import Tensor, nn


def conv(given: int, made: int, stride: int = 1, dilation: int = 1, size: int = 3) -> nn.Module:
    padding = dilation if size == 3 else 0
    layer = nn.Conv2d(given, made, size, stride, padding, dilation, bias=False)
    return nn.Sequential(layer, nn.BatchNorm2d(made), nn.ReLU())


def tone(pixels: Tensor) -> Tensor:
    """A square root lifts glows of a few grey levels towards the lamps."""
    return torch.sqrt(pixels.float()).mul_(0.125).sub_(0.5)


def recoloured(*batches: Tensor) -> list[Tensor]:
    """Network inputs under another white balance and gain, or in grey: one draw per picture.

    Each batch is [picture, ..., channels in threes, row, column], and comes back with four axes.
    """
    count = len(batches[0])
    grey = torch.where(torch.rand(count, 1, 1) < 0.12, 1.0, 0.25 * torch.rand(count, 1, 1))
    gain = torch.exp(0.1 * torch.randn(count, 1, 1) + 0.04 * torch.randn(count, 3, 1))
    gain = torch.where(grey == 1, gain.mean(1, keepdim=True), gain)
    mixing = (gain * ((1 - grey) * torch.eye(3) + grey * torch.tensor([0.114, 0.587, 0.299])))[
        :, None
    ]
    with torch.autocast("cpu", enabled=False):
        mixed = [
            mixing @ b.float().reshape(count, -1, 3, b.shape[-2] * b.shape[-1]) for b in batches
        ]
    shaped = (
        tone(m.clamp_(max=255)).reshape(-1, *b.shape[-3:])
        for m, b in zip(mixed, batches, strict=True)
    )
    return [batch.contiguous(memory_format=torch.channels_last) for batch in shaped]
