"""What a model takes and gives in each role, as docs/own_code.md describes it, and the check of that."""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import onnx

from ihc_core.config.model_files import EVIDENCE_VERSION, UNSTATED
from ihc_core.errors import InputError, one_line
from ihc_core.records import EXPLANATIONS, TERMS
from ihc_core.stages.blob_detector.bodies import DENSE_WIDTH
from ihc_core.stages.classifier.contract import check_contract
from ihc_core.vision.onnx_model import OnnxModel
from ihc_lab.training.contracts import contract_of, set_contract

#: Two sizes for each axis that varies. A model must take both.
_SIZES = ({"spots": 3, "rows": 96}, {"spots": 7, "rows": 192})
#: A name is a size from `_SIZES`, and None is any size.
Shape = tuple[int | str | None, ...]


class Tensor(NamedTuple):
    shape: Shape
    dtype: type = np.float32
    is_probability: bool = False
    is_optional: bool = False


class Role(NamedTuple):
    #: A model may leave any of these out.
    inputs: dict[str, Tensor]
    outputs: dict[str, Tensor]
    contract: dict[str, Any]


def _roles() -> dict[str, Role]:
    terms = OnnxModel("evidence", "evidence").contract["terms"]
    thumbnail, kinds = Tensor((3, "rows", 320), np.uint8), len(EXPLANATIONS)
    return {
        "classifier": Role(
            {
                "features": Tensor(("spots", 6)),
                "patches": Tensor(("spots", 6, 16, 16), np.uint8),
                "thumbnail": thumbnail,
                "horizon": Tensor(("spots", 2)),
                "zoom": Tensor(("spots", 1)),
            },
            {
                "scores": Tensor(("spots", 5), is_probability=True),
                "votes": Tensor(("spots", 5), is_optional=True),
                "fog": Tensor((1,), is_probability=True, is_optional=True),
            },
            {"descriptor": "context"},
        ),
        "glow": Role(
            {"thumbnail": thumbnail}, {"emergence": Tensor((None, None), is_probability=True)}, {}
        ),
        "detector": Role(
            {"image": Tensor((3, "rows", DENSE_WIDTH), np.uint8)},
            {"score": Tensor((None, None), is_probability=True), "reach": Tensor((4, None, None))},
            {},
        ),
        "context": Role(
            {"histogram": Tensor((51,)), "cues": Tensor((8,))},
            {"saturated": Tensor(()), "above": Tensor((2,))},
            {},
        ),
        "evidence": Role(
            {"measured": Tensor(("spots", sum(map(len, terms.values()))))},
            {"terms": Tensor(("spots", len(TERMS), kinds)), "unlooked": Tensor(("spots", kinds))},
            {"version": EVIDENCE_VERSION, "terms": terms},
        ),
    }


def _sized(shape: Shape, sizes: dict[str, int]) -> list[Any]:
    return [sizes[size] if isinstance(size, str) else size for size in shape]


def _try(model: OnnxModel, role: Role, sizes: dict[str, int]) -> None:
    for name in model.inputs.keys() - role.inputs.keys():
        raise InputError(f"it takes '{name}', and its role offers {', '.join(role.inputs)}")
    rng = np.random.default_rng(0)
    given: dict[str, Any] = {
        name: rng.uniform(0, 255 if dtype is np.uint8 else 1, _sized(shape, sizes)).astype(dtype)
        for name, (shape, dtype, *_) in role.inputs.items()
    }
    try:
        outputs = model.run(given)
    except Exception as error:  # onnxruntime's errors share no narrower base class.
        offered = (f"{n} as {given[n].dtype}{list(role.inputs[n].shape)}" for n in model.inputs)
        raise InputError(f"it must take {' and '.join(offered)}: {one_line(error)}") from error
    for name, wanted in role.outputs.items():
        if (found := outputs.get(name)) is None:
            if wanted.is_optional:
                continue
            raise InputError(f"it has no output named {name}, only {', '.join(outputs)}")
        shape = _sized(wanted.shape, sizes)
        if found.ndim != len(shape) or any(
            a not in (None, b) for a, b in zip(shape, found.shape, strict=True)
        ):
            raise InputError(
                f"its {name} must have the shape {shape} here, and has {list(found.shape)}"
            )
        if not np.isfinite(found).all():
            raise InputError(f"its {name} holds NaN")
        if wanted.is_probability and not 0 <= found.min() <= found.max() <= 1 + 1e-3:
            raise InputError(
                f"its {name} must be probabilities: end it with a softmax or a sigmoid"
            )


def stamped(path: Path, role_name: str, licence: str) -> bytes:
    """The model with its contract, once it has run as its role asks. Terms that it names already stay."""
    role = _roles()[role_name]
    try:
        proto = onnx.load(path)
    except Exception as error:  # As above.
        raise InputError(f"{path} is not a usable ONNX model: {one_line(error)}") from error
    earlier = contract_of(proto)
    licences = [*earlier.get("licences", ()), *filter(None, [licence])] or [UNSTATED]
    contract = {"role": role_name} | role.contract | earlier
    set_contract(proto, contract | {"licences": list(dict.fromkeys(licences))})
    content: bytes = proto.SerializeToString()
    with tempfile.TemporaryDirectory(prefix="ihc-") as scratch:
        (trial := Path(scratch, path.name)).write_bytes(content)
        try:
            model = OnnxModel(str(trial), role_name)
            for sizes in _SIZES:
                _try(model, role, sizes)
            if role_name == "classifier":
                check_contract(model, "context")
        except InputError as error:
            raise InputError(
                f"{path} is no {role_name} model: {error}".replace(f"{scratch}/", "")
            ) from error
    return content
