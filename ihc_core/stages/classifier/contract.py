"""Checks that a model takes what the blob detector gives."""

from ihc_core.errors import InputError
from ihc_core.vision.descriptors import CROP_CELLS, NAMES, PATCH_CELLS
from ihc_core.vision.onnx_model import OnnxModel
from ihc_core.vision.pyramid import THUMBNAIL_WIDTH

#: Descriptor: the shape of each input, with None where it varies.
_INPUTS: dict[str, dict[str, list[int | None]]] = {
    "context": {
        "features": [None, 6],
        "patches": [None, PATCH_CELLS, PATCH_CELLS, 6],
        "thumbnail": [None, THUMBNAIL_WIDTH, 3],
    },
    "ewecker": {"patches": [None, 1, CROP_CELLS, CROP_CELLS]},
    **{name: {"features": [None, len(features)]} for name, features in NAMES.items()},
}


def check_contract(model: OnnxModel, descriptor: str | None) -> None:
    """`descriptor` is the blob detector's, where that is known."""
    own = model.contract.get("descriptor", "")
    shapes = {
        name: [n if isinstance(n, int) else None for n in shape]
        for name, shape in model.inputs.items()
    }
    features = tuple(model.contract.get("features", ()))
    if shapes != _INPUTS.get(own) or features != NAMES.get(own, ()):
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
