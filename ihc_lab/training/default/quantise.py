"""Turns a model's convolutions to 8 bits, which makes them about three times as fast."""

import logging
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import onnx
from onnxruntime import quantization

from ihc_core.arrays import Floats
from ihc_core.vision.onnx_model import CONTRACT_KEY, ROOT_OFFSET, ROOT_STEP

_OPERATORS = ["Conv", "Relu", "Add", "Resize"]


class _Examples(quantization.CalibrationDataReader):  # type: ignore[misc]
    def __init__(self, inputs: Iterable[Mapping[str, Floats]]) -> None:
        self._inputs = iter(inputs)

    def get_next(self) -> Any:
        return next(self._inputs, None)


def _as_batch(graph: Any, name: str) -> str:
    """The tensor in which an input reaches its first layer."""
    for node in graph.node:
        if node.op_type in ("Reshape", "Transpose") and node.input[0] == name:
            name = node.output[0]
    return name


def _take_bytes(graph: Any, name: str) -> None:
    """Drops the step that would round this input, so that it is given rounded."""
    batch = _as_batch(graph, name)
    (rounding,) = (node for node in graph.node if batch in node.input)
    graph.node.remove(rounding)
    for node in graph.node:
        node.input[:] = [batch if given == rounding.output[0] else given for given in node.input]
    (declared,) = (given for given in graph.input if given.name == name)
    declared.type.tensor_type.elem_type = onnx.TensorProto.UINT8
    del graph.value_info[:]


def quantise(
    path: Path, examples: Iterable[Mapping[str, Floats]], pictures: Iterable[str], head: str
) -> None:
    """Rewrites the model in place. `examples` show the range of each layer's values.

    The inputs named in `pictures` become the bytes of `onnx_model.rooted`. Layers with `head` in
    their name stay in floating point.
    """
    model = onnx.load(path)
    contract = {entry.key: entry.value for entry in model.metadata_props}[CONTRACT_KEY]
    grid = {"scale": np.array(ROOT_STEP, np.float32), "zero_point": np.array(ROOT_OFFSET, np.uint8)}
    grids = {_as_batch(model.graph, name): [grid] for name in pictures}
    logging.disable(logging.WARNING)  # Its advice on preprocessing is for unfused models.
    try:
        with tempfile.TemporaryDirectory(prefix="ihc-") as folder:
            quantization.quantize_static(
                path,
                Path(folder, path.name),
                _Examples(examples),
                op_types_to_quantize=_OPERATORS,
                nodes_to_exclude=[node.name for node in model.graph.node if head in node.name],
                per_channel=True,
                reduce_range=True,  # Full-range weights overflow on processors without VNNI.
                activation_type=quantization.QuantType.QUInt8,
                extra_options={"TensorQuantOverrides": grids},
            )
            model = onnx.load(Path(folder, path.name))
    finally:
        logging.disable(logging.NOTSET)
    for name in pictures:
        _take_bytes(model.graph, name)
    onnx.helper.set_model_props(model, {CONTRACT_KEY: contract})
    onnx.save(model, path)
