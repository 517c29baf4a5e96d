"""Fitted models to ONNX and TFLite, and into a bundle."""
