"""ONNX to TFLite, with built-in operators alone and without TensorFlow."""
