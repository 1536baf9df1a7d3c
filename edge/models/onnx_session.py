"""ONNX Runtime, given the same int8 weights as a graph of its own quantised operators."""

from typing import Any

import numpy as np
import onnxruntime
from onnx import TensorProto, helper, numpy_helper

from limbload.compile.inference.engine import CallbackEngine, read_layers
from limbload.compile.inference.layers import Dense, Layer, Tensor

# Inside the graph, values are unsigned: ONNX Runtime's fast x86 kernels take nothing else.
_UNSIGNED = 128


def open_session(content: bytes) -> onnxruntime.InferenceSession:
    """A session on one thread from int8 "input" (n, inputs) to int8 "output" (n, outputs)."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 3
    # Without this, sums saturate at 16 bits on x86 processors that lack VNNI.
    options.add_session_config_entry("session.x64quantprecision", "1")
    model = _graph(read_layers(content))
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])


def onnx_engine(content: bytes) -> CallbackEngine:
    layers, session = read_layers(content), open_session(content)
    return CallbackEngine(
        lambda rows: session.run(["output"], {"input": rows})[0], layers[0].input, layers[-1].output
    )


def _graph(layers: list[Layer]) -> bytes:
    nodes: list[Any] = []
    constants: list[Any] = []

    def constant(value: Any) -> str:
        constants.append(numpy_helper.from_array(np.asarray(value), f"constant{len(constants)}"))
        return constants[-1].name

    def scaling(tensor: Tensor) -> list[Any]:
        return [np.float32(tensor.scale), np.uint8(tensor.zero_point + _UNSIGNED)]

    def append(operator: str, *operands: Any, **attributes: Any) -> None:
        names = [nodes[-1].output[0] if nodes else "input", *map(constant, operands)]
        nodes.append(helper.make_node(operator, names, [f"value{len(nodes)}"], **attributes))

    append("Cast", to=TensorProto.UINT8)
    append("Add", np.uint8(_UNSIGNED))
    for layer in layers:
        if isinstance(layer, Dense):
            weights = [layer.weights.T, layer.weight_scales, np.zeros(len(layer.bias), np.int8)]
            operands = [*scaling(layer.input), *weights, layer.bias, *scaling(layer.output)]
            append("QGemm", *operands, domain="com.microsoft")
            if (layer.lowest, layer.highest) != (-128, 127):
                append("Clip", *(np.uint8(n + _UNSIGNED) for n in (layer.lowest, layer.highest)))
        else:
            append("DequantizeLinear", *scaling(layer.input))
            append(layer.function.title())
            append("QuantizeLinear", *scaling(layer.output))
    append("Add", np.uint8(_UNSIGNED))
    append("Cast", to=TensorProto.INT8)
    nodes[-1].output[0] = "output"

    source = helper.make_tensor_value_info("input", TensorProto.INT8, ["n", layers[0].input.width])
    width = layers[-1].output.width
    result = helper.make_tensor_value_info("output", TensorProto.INT8, ["n", width])
    graph = helper.make_graph(nodes, "limbload", [source], [result], constants)
    opsets = [helper.make_opsetid("", 17), helper.make_opsetid("com.microsoft", 1)]
    return helper.make_model(graph, opset_imports=opsets, ir_version=8).SerializeToString()
