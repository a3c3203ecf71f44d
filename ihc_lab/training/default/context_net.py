"""The default classifier's network.

A small convolutional trunk reads the thumbnail once a frame. Each spot takes the trunk's features
at its own place and adds two views of itself. It is never told its pixel position. It is told
its place against the horizon where that is known, and otherwise reads that from the picture.

A second head reads the same features, and votes for the box of the vehicle that the spot is on.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ihc_core.vision.descriptors import PATCH_CELLS
from ihc_lab.datasets.examples import KINDS
from ihc_lab.training.layers import conv

#: Where an untrained head begins: edges 10 px away, and little overlap.
_USUAL_VOTE = (2.3, 2.3, 2.3, 2.3, -1.0)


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
        self.vote_context = conv(32, 32)
        self.vote_code = nn.Sequential(nn.Linear(2 * PATCH_CELLS**2, 64), nn.ReLU())
        self.vote_head = nn.Sequential(
            nn.Linear(2 * (64 + 32) + 7, 128), nn.ReLU(), nn.Linear(128, 96), nn.ReLU(),
            nn.Linear(96, 5),
        )  # fmt: skip

    def forward(self, features: Tensor, views: Tensor, thumbnail: Tensor) -> tuple[Tensor, ...]:
        """Features are [picture, spot, 9]: the spot's six, the horizon's two, and the zoom.

        Gives logits for kinds, for fog and for two maps, and last the votes. A vote is the logarithm
        of the pixels to the left, top, right and bottom edge, and the logit of the expected overlap.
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
        mixed = near + spread
        context = self.merge(mixed)
        both = torch.cat([context, self.vote_context(mixed)], dim=1)
        at_spots = functional.grid_sample(
            both.float(), features[:, None, :, :2], padding_mode="border", align_corners=False
        )[:, :, 0].transpose(1, 2)
        viewed = self.views(views)
        code, vote_code = (
            layer(viewed).reshape(features.shape[0], -1, 64)
            for layer in (self.view_code, self.vote_code)
        )
        kinds = self.head(torch.cat([code, at_spots[..., :32], features[..., 2:8]], dim=2))
        votes = self.vote_head(torch.cat([code, vote_code, at_spots, features[..., 2:]], dim=2))
        fog = self.fog(whole.flatten(1))[:, 0]
        return kinds, fog, self.maps(context), votes + votes.new_tensor(_USUAL_VOTE)
