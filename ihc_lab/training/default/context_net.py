"""The default classifier's network.

A small convolutional trunk reads the thumbnail once a frame. Each spot takes the trunk's features
at its own place and adds two views of itself. It is never told its pixel position. It is told
its place against the horizon where that is known, and otherwise reads that from the picture.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ihc_core.vision.descriptors import PATCH_CELLS
from ihc_lab.datasets.examples import KINDS
from ihc_lab.training.layers import conv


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
            nn.Linear(64 + 32 + 6, 96), nn.ReLU(), nn.Linear(96, 48), nn.ReLU(),
            nn.Linear(48, len(KINDS)),
        )  # fmt: skip

    def forward(self, features: Tensor, views: Tensor, thumbnail: Tensor) -> tuple[Tensor, ...]:
        """Features are [picture, spot, 8], with the horizon's two last.

        Gives logits for kinds, for fog, and for two maps.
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
