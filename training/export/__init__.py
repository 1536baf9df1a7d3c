"""From a torch network, through ONNX, to a full-int8 .tflite file with its card inside."""

from limbload.training.export.flatbuffer import with_card
from limbload.training.export.onnx_graph import to_onnx
from limbload.training.export.quantise import to_tflite

__all__ = ["to_onnx", "to_tflite", "with_card"]
