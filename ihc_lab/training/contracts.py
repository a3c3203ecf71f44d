"""The contract in a model's metadata, which says what the model is for and whose terms it is under."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import onnx

from ihc_core.vision.onnx_model import CONTRACT_FORMAT, CONTRACT_KEY


def _properties(model: onnx.ModelProto) -> dict[str, str]:
    return {entry.key: entry.value for entry in model.metadata_props}


def contract_of(model: onnx.ModelProto) -> dict[str, Any]:
    return dict(json.loads(_properties(model).get(CONTRACT_KEY, "{}")))


def set_contract(model: onnx.ModelProto, contract: Mapping[str, Any]) -> None:
    described = json.dumps({"format": CONTRACT_FORMAT, **contract})
    onnx.helper.set_model_props(model, _properties(model) | {CONTRACT_KEY: described})


def state_licences(path: Path, licences: list[str]) -> None:
    model = onnx.load(path)
    set_contract(model, contract_of(model) | {"licences": licences})
    onnx.save(model, path)
