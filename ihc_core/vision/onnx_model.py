"""An ONNX model together with the contract that says what it takes."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import onnxruntime

from ihc_core.arrays import Floats, Pixels
from ihc_core.config.model_files import model_path
from ihc_core.errors import InputError, one_line
from ihc_core.vision import kernels
from ihc_core.vision.providers import PROVIDERS

CONTRACT_KEY = "ihc"
CONTRACT_FORMAT = 1


#: A rooted byte b stands for the network input (b − offset) × step.
ROOT_OFFSET, ROOT_STEP = 64, 1 / 128
_ROOTS = np.minimum(np.round(16 * np.sqrt(np.arange(256))), 255).astype(np.uint8)


def rooted(planes: Pixels) -> Pixels:
    """16 √grey, with the channels last. Done inside an 8-bit model, both would take far longer."""
    return kernels.look_up(planes, _ROOTS)


def _session(name: str, provider: str) -> Any:
    path = model_path(name)
    if PROVIDERS[provider] not in onnxruntime.get_available_providers():
        package = "onnxruntime-openvino" if provider == "openvino" else "onnxruntime-gpu"
        raise InputError(
            f"this onnxruntime has no {provider} provider: install {package}, or use cpu"
        )
    options = onnxruntime.SessionOptions()
    # Each stage has a process to itself; a thread pool would only spin against its neighbours.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    try:
        session = onnxruntime.InferenceSession(str(path), options, [PROVIDERS[provider]])
    except Exception as error:  # onnxruntime's errors share no narrower base class.
        raise InputError(f"{path} is not a usable ONNX model: {one_line(error)}") from error
    if PROVIDERS[provider] not in session.get_providers():
        raise InputError(
            f"the {provider} provider is installed but did not start: check its driver"
        )
    return session


class OnnxModel:
    def __init__(self, name: str, role: str, provider: str = "cpu") -> None:
        self.name = name
        self._session = _session(name, provider)
        try:
            metadata = self._session.get_modelmeta().custom_metadata_map
            self.contract: dict[str, Any] = json.loads(metadata[CONTRACT_KEY])
            newer, made_for = self.contract["format"] > CONTRACT_FORMAT, self.contract["role"]
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"model {name} has no ihc contract: give it one with ihc stamp"
            ) from error
        if newer:
            raise InputError(f"model {name} was made by a newer ihc: upgrade this one")
        if made_for != role:
            raise InputError(f"model {name} is a {made_for} model, and a {role} model is needed")
        self.inputs: dict[str, list[Any]] = {i.name: i.shape for i in self._session.get_inputs()}
        self.outputs: list[str] = [output.name for output in self._session.get_outputs()]

    def run(self, available: Mapping[str, Any]) -> dict[str, Floats]:
        given = {name: available[name] for name in self.inputs}
        given |= {name: rooted(given[name]) for name in self.contract.get("rooted", ())}
        results = self._session.run(None, given)
        return dict(zip(self.outputs, results, strict=True))
