"""The default classifier as it is exported: one frame in, calibrated probabilities out."""

import copy

import torch
from torch import Tensor, nn
from torch.nn import functional

from ihc_lab.training.default.context_net import ContextNet


def grouped_pixels(pictures: Tensor, group: int) -> Tensor:
    """From [..., row, column, channel] to a batch in which `group` neighbours make one column."""
    # Plain numbers, so that the export holds no arithmetic on shapes.
    rows, columns, channels = map(int, pictures.shape[-3:])
    leading = (1, -1) if pictures.dim() == 3 else (-1, rows)
    return pictures.reshape(*leading, columns // group, group * channels).permute(0, 3, 1, 2)


def for_grouped_pixels(layer: nn.Conv2d) -> nn.Conv2d:
    """The same layer on `grouped_pixels` of its stride.

    onnxruntime's fast 8-bit convolution needs channels in fours, which a picture does not have.
    """
    group, padding = layer.stride[1], int(layer.padding[1])
    # Zero weights on both sides keep the kernel centred on its group.
    weight = functional.pad(layer.weight.data, (-padding % group, group * padding))
    made, channels, height, width = weight.shape
    weight = weight.reshape(made, channels, height, width // group, group).permute(0, 4, 1, 2, 3)
    same = nn.Conv2d(
        group * channels, made, (height, width // group), (layer.stride[0], 1), padding, bias=False
    )
    same.weight.data = weight.reshape(same.weight.shape)
    return same


class Deployed(nn.Module):
    """Takes pictures with `tone` applied and their channels last."""

    def __init__(self, network: ContextNet) -> None:
        super().__init__()
        self.network = copy.deepcopy(network)
        for name in ("near.0", "views.0"):
            block = self.network.get_submodule(name)
            block.add_module("0", for_grouped_pixels(block.get_submodule("0")))  # type: ignore[arg-type]

    def logits(
        self, features: Tensor, patches: Tensor, thumbnail: Tensor, horizon: Tensor, zoom: Tensor
    ) -> tuple[Tensor, ...]:
        features = torch.cat([features, horizon, zoom], dim=1)
        kinds, fog, _, votes = self.network(
            features[None], grouped_pixels(patches, 2), grouped_pixels(thumbnail, 4)
        )
        return kinds[0], fog, votes[0]

    def forward(self, *inputs: Tensor) -> tuple[Tensor, ...]:
        kinds, fog, votes = self.logits(*inputs)
        votes = torch.cat([votes[:, :4].clamp(max=7).exp(), torch.sigmoid(votes[:, 4:])], dim=1)
        return torch.softmax(kinds, dim=1), torch.sigmoid(fog), votes
