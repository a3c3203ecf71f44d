"""Writes a model with its contract, and its card beside it."""

import io
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import onnx
import torch

from ihc_lab.training.contracts import set_contract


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
    set_contract(model, contract)
    onnx.save(model, path)


def write_card(model: Path, purpose: str, facts: Mapping[str, str]) -> None:
    rows = "".join(f"| {name} | {fact} |\n" for name, fact in facts.items())
    card = f"# {model.name}\n\n{purpose}\n\n| | |\n|---|---|\n{rows}"
    model.with_suffix(".md").write_text(card, encoding="utf-8")
