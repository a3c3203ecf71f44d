from dataclasses import dataclass

from ihc_core.config.parameters import param
from ihc_core.vision.providers import PROVIDERS


@dataclass(frozen=True)
class ClassifierParams:
    model: str = param("lights", "A shipped model's name, or an ONNX file from `ihc train`")
    glow_model: str = param(
        "glow",
        "Finds where a hidden vehicle will appear, with the `context` descriptor; empty for none",
    )
    min_confidence: float = param(
        0.0,
        "Rebut's floor: every spot votes at least this, so none is ignored for ever",
        "",
        (0, 1),
    )
    thresholds: str = param(
        "paper",
        "For López's model: the paper's, or those refitted on validation data",
        choices=("paper", "refitted"),
    )
    provider: str = param("cpu", "Where onnxruntime runs the model", choices=tuple(PROVIDERS))
