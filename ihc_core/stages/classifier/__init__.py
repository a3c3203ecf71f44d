"""Says what kind of light each spot is, with an ONNX model."""
