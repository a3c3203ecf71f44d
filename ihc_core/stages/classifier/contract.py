"""Checks that a model takes what the blob detector gives."""

from typing import Any

import numpy as np

from ihc_core.errors import InputError
from ihc_core.records import Spots
from ihc_core.vision.descriptors import CROP_CELLS, CROP_VIEWS, PATCH_CELLS, VERSIONS
from ihc_core.vision.onnx_model import OnnxModel
from ihc_core.vision.pyramid import THUMBNAIL_WIDTH

Shapes = dict[str, list[int | None]]
#: What the `context` descriptor offers, with None where a size varies. A model takes any of these.
_CONTEXT: Shapes = {
    "features": [None, 6],
    "patches": [None, 6, PATCH_CELLS, PATCH_CELLS],
    "thumbnail": [3, None, THUMBNAIL_WIDTH],
    "horizon": [None, 2],
    "zoom": [None, 1],
}
#: A rooted input has its channels last.
_ROOTED: Shapes = {
    "patches": [None, PATCH_CELLS, PATCH_CELLS, 6],
    "thumbnail": [None, THUMBNAIL_WIDTH, 3],
}
#: A paper's descriptor: its inputs in each version.
_PAPERS: dict[str, list[Shapes]] = {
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
    offered = _CONTEXT | {name: _ROOTED[name] for name in model.contract.get("rooted", ())}
    fits = shapes in _PAPERS.get(own, []) and features in VERSIONS.get(own, [()])
    if not (fits or (own == "context" and all(offered.get(n) == s for n, s in shapes.items()))):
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
