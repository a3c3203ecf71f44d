"""Checks that a model takes what the blob detector gives."""

from typing import Any

import numpy as np

from ihc_core.errors import InputError
from ihc_core.records import Spots
from ihc_core.vision.descriptors import CROP_CELLS, CROP_VIEWS, PATCH_CELLS, VERSIONS
from ihc_core.vision.onnx_model import OnnxModel
from ihc_core.vision.pyramid import THUMBNAIL_WIDTH

_CONTEXT: dict[str, list[int | None]] = {
    "features": [None, 6],
    "patches": [None, PATCH_CELLS, PATCH_CELLS, 6],
    "thumbnail": [None, THUMBNAIL_WIDTH, 3],
}
#: Descriptor: for each version, the shape of each input, with None where it varies.
_INPUTS: dict[str, list[dict[str, list[int | None]]]] = {
    "context": [
        _CONTEXT,
        _CONTEXT | {"horizon": [None, 2]},
        _CONTEXT | {"horizon": [None, 2], "zoom": [None, 1]},
    ],
    "ewecker": [{"patches": [None, views, CROP_CELLS, CROP_CELLS]} for views in CROP_VIEWS],
    **{
        name: [{"features": [None, len(v)]} for v in versions]
        for name, versions in VERSIONS.items()
    },
}


def as_learnt(spots: Spots, model: OnnxModel) -> dict[str, Any]:
    """The model's inputs, without what later versions of a paper's descriptor have appended."""
    if spots.descriptor == "context":
        return vars(spots)
    return {
        name: np.ascontiguousarray(getattr(spots, name)[:, : shape[1]])
        for name, shape in model.inputs.items()
    }


def check_contract(model: OnnxModel, descriptor: str | None) -> None:
    """`descriptor` is the blob detector's, where that is known."""
    own = model.contract.get("descriptor", "")
    shapes = {
        name: [n if isinstance(n, int) else None for n in shape]
        for name, shape in model.inputs.items()
    }
    features = tuple(model.contract.get("features", ()))
    if shapes not in _INPUTS.get(own, []) or features not in VERSIONS.get(own, [()]):
        raise InputError(
            f"model {model.name} takes {shapes}, which is not the '{own}' descriptor: train it again"
        )
    if not {"scores", "margins"} & set(model.outputs):
        raise InputError(f"model {model.name} has no output named scores")
    if descriptor and descriptor != own:
        raise InputError(
            f"model {model.name} takes the '{own}' descriptor, but blob_detector.descriptor is "
            f"'{descriptor}': change that first"
        )
