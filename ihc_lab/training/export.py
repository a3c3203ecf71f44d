"""Writes a model with its contract, and its card beside it."""

import io
import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import onnx
import torch

from ihc_core.vision.onnx_model import CONTRACT_FORMAT, CONTRACT_KEY


def export(
    network: torch.nn.Module,
    inputs: Mapping[str, torch.Tensor],
    free_axes: Mapping[str, Mapping[int, str]],
    outputs: list[str],
    contract: Mapping[str, Any],
    path: Path,
) -> None:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The tracing exporter is old, but needs no other package.
        torch.onnx.export(
            network.eval(),
            tuple(inputs.values()),
            buffer,  # type: ignore[arg-type]
            input_names=list(inputs),
            output_names=outputs,
            dynamic_axes=free_axes,
            opset_version=17,
            dynamo=False,
        )
    model = onnx.load_from_string(buffer.getvalue())
    for node in model.graph.node:
        node.doc_string = ""  # It would hold source paths of the computer that trained.
    described = json.dumps({"format": CONTRACT_FORMAT, **contract})
    onnx.helper.set_model_props(model, {CONTRACT_KEY: described})
    onnx.save(model, path)


def state_licences(path: Path, licences: list[str]) -> None:
    model = onnx.load(path)
    contract = json.loads({entry.key: entry.value for entry in model.metadata_props}[CONTRACT_KEY])
    described = json.dumps(contract | {"licences": licences})
    onnx.helper.set_model_props(model, {CONTRACT_KEY: described})
    onnx.save(model, path)


def write_card(model: Path, purpose: str, facts: Mapping[str, str]) -> None:
    rows = "".join(f"| {name} | {fact} |\n" for name, fact in facts.items())
    card = f"# {model.name}\n\n{purpose}\n\n| | |\n|---|---|\n{rows}"
    model.with_suffix(".md").write_text(card, encoding="utf-8")
