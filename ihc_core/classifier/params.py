from dataclasses import dataclass

from ihc_core.parameters import param

PROVIDERS = ("cpu", "cuda", "tensorrt", "openvino")


@dataclass(frozen=True)
class ClassifierParams:
    model: str = param("lights", "A shipped model's name, or an ONNX file from `ihc train`")
    provider: str = param("cpu", "Where onnxruntime runs the model", choices=PROVIDERS)
