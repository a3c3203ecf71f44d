"""The default classifier's network.

A small convolutional trunk reads the thumbnail once a frame. Each spot takes the trunk's features
at its own place and adds two views of itself. It is never told its pixel position, so where the
horizon lies is learnt from the picture and carries over to other cameras.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ihc_core.blob_detector.patches import PATCH_CELLS
from ihc_lab.training.examples import KINDS


def conv(given: int, made: int, stride: int = 1, dilation: int = 1, size: int = 3) -> nn.Module:
    padding = dilation if size == 3 else 0
    layer = nn.Conv2d(given, made, size, stride, padding, dilation, bias=False)
    return nn.Sequential(layer, nn.BatchNorm2d(made), nn.ReLU())


def tone(pixels: Tensor) -> Tensor:
    """A square root lifts glows of a few grey levels towards the lamps."""
    return torch.sqrt(pixels.float()) * 0.125 - 0.5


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


class ContextNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.near = nn.Sequential(conv(3, 32, 4, size=4), conv(32, 32, 2), conv(32, 32))
        self.down = conv(32, 48, 2)
        self.wide = nn.ModuleList([conv(48, 48), conv(48, 48, dilation=2)])
        self.along_rows = nn.Conv2d(48, 48, (5, 1), padding=(2, 0))
        self.whole = nn.Conv2d(48, 48, 1)
        self.mix = conv(48, 32, size=1)
        self.merge = conv(32, 32, size=1)
        self.maps = nn.Conv2d(32, 2, 1)
        nn.init.constant_(self.maps.bias, -4.0)  # type: ignore[arg-type]
        self.fog = nn.Linear(48, 1)
        self.views = nn.Sequential(conv(6, 16, 2), conv(16, 32), conv(32, 32, 2), nn.Flatten())
        self.view_code = nn.Sequential(nn.Linear(2 * PATCH_CELLS**2, 64), nn.ReLU())
        self.head = nn.Sequential(
            nn.Linear(64 + 32 + 4, 96), nn.ReLU(), nn.Linear(96, 48), nn.ReLU(),
            nn.Linear(48, len(KINDS)),
        )  # fmt: skip

    def forward(self, features: Tensor, views: Tensor, thumbnail: Tensor) -> tuple[Tensor, ...]:
        """Features are [picture, spot, 6]. Gives logits for kinds, for fog, and for two maps.

        The maps show whole vehicles, and where a hidden one will appear. They only serve training,
        by giving the trunk something to learn at every place.
        """
        near = self.near(thumbnail)
        wide = self.down(near)
        for layer in self.wide:
            wide = wide + layer(wide)
        whole = wide.mean((2, 3), keepdim=True)
        wide = wide + self.along_rows(wide.mean(3, keepdim=True)) + self.whole(whole)
        spread = functional.interpolate(self.mix(wide), near.shape[2:], mode="nearest")
        context = self.merge(near + spread)
        at_spots = functional.grid_sample(
            context.float(), features[:, None, :, :2], padding_mode="border", align_corners=False
        )[:, :, 0].transpose(1, 2)
        code = self.view_code(self.views(views)).reshape(features.shape[0], -1, 64)
        kinds = self.head(torch.cat([code, at_spots, features[..., 2:]], dim=2))
        return kinds, self.fog(whole.flatten(1))[:, 0], self.maps(context)
