"""Starts the default classifier's training from an exported model, in place of from nothing."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import onnx
import torch
from torch import Tensor, nn

from ihc_core.arrays import Floats
from ihc_core.errors import InputError
from ihc_core.vision.onnx_model import OnnxModel
from ihc_lab.training.default.context_net import ContextNet


def _exported_layers(path: Path) -> dict[str, list[Floats]]:
    """Each layer's weight and bias in floating point, by the layer's name in the network."""
    graph = onnx.load(path).graph
    values = {each.name: onnx.numpy_helper.to_array(each) for each in graph.initializer}
    layers: dict[str, list[Floats]] = {}
    for node in graph.node:
        if node.op_type == "DequantizeLinear" and node.input[0] in values:
            steps, scale, _ = (values[name] for name in node.input)
            values[node.output[0]] = steps * scale.reshape(-1, *[1] * (steps.ndim - 1))
        elif node.op_type in ("Conv", "Gemm", "MatMul", "Add"):
            own = [values[name] for name in node.input if name in values]
            turned = [value.T if node.op_type == "MatMul" else value for value in own]
            layers.setdefault(node.name.split("/")[-2], []).extend(turned)
    return layers


def _ungrouped(weight: Floats, layer: nn.Conv2d) -> Floats:
    """Undoes `deployed_net.for_grouped_pixels`."""
    group, (made, channels, height, width) = layer.stride[1], layer.weight.shape
    whole = weight.reshape(made, group, channels, height, -1).transpose(0, 2, 3, 4, 1)
    start = -int(layer.padding[1]) % group
    return np.asarray(whole.reshape(made, channels, height, -1)[..., start : start + width])


def _keeps_its_input(bias: Tensor) -> Callable[[nn.Module, tuple[Tensor]], None]:
    """The export folded each batch norm away. This sets it to add only the folded bias."""

    def hook(norm: nn.Module, given: tuple[Tensor]) -> None:
        assert isinstance(norm, nn.BatchNorm2d)
        norm.weight.copy_((given[0].var((0, 2, 3)) + norm.eps).sqrt())
        norm.bias.copy_(given[0].mean((0, 2, 3)) + bias)

    return hook


@torch.no_grad()
def start_from(path: Path, network: ContextNet, run_a_batch: Callable[[], object]) -> None:
    """Inputs that the exported model did not have begin with a weight of zero."""
    OnnxModel(str(path), "classifier")
    exported, hooks = _exported_layers(path), []
    for name, layer in network.named_modules():
        if not isinstance(layer, nn.Conv2d | nn.Linear) or name == "maps":
            continue
        if name.startswith("vote_") and name not in exported:
            continue  # A model without votes gives them no start.
        if len(exported.get(name, ())) != 2:
            raise InputError(f"{path} has no layer {name}: start from a model that `lights` made")
        weight, bias = exported[name]
        if isinstance(layer, nn.Conv2d) and weight.shape != layer.weight.shape:
            weight = _ungrouped(weight, layer)
        layer.weight.zero_()[:, : weight.shape[1]] = torch.tensor(weight)
        if layer.bias is not None:
            layer.bias.copy_(torch.tensor(bias))
        else:
            norm = network.get_submodule(name.removesuffix("0") + "1")
            hooks.append(norm.register_forward_pre_hook(_keeps_its_input(torch.tensor(bias))))
    run_a_batch()
    for hook in hooks:
        hook.remove()
