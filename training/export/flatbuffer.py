"""Write a quantised network as a TFLite flatbuffer."""

import json
from dataclasses import dataclass
from typing import Any, Literal

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema
from numpy.typing import NDArray

from limbload.compile.errors import LimbloadError
from limbload.edge.models.file import CARD_FORMAT_VERSION, CARD_KEY, parse_card

ActivationName = Literal["relu", "relu6", "tanh", "sigmoid"]

_OPERATORS = schema.BuiltinOperator
_FUSED = {
    None: schema.ActivationFunctionType.NONE,
    "relu": schema.ActivationFunctionType.RELU,
    "relu6": schema.ActivationFunctionType.RELU6,
}
# The oldest versions that take int8, so that tflite-runtime 2.14 loads the file.
_VERSIONS = {_OPERATORS.FULLY_CONNECTED: 4, _OPERATORS.TANH: 2, _OPERATORS.LOGISTIC: 2}
_BUFFER_ALIGNMENT = 16


@dataclass(frozen=True)
class Quantisation:
    """A real value is `scale * (stored - zero_point)`."""

    scale: float
    zero_point: int


# TFLite fixes the output of these two operators.
SQUASHED = {"tanh": Quantisation(1 / 128, 0), "sigmoid": Quantisation(1 / 256, -128)}


@dataclass(frozen=True)
class QuantisedLayer:
    """`output` describes the sums after a fused ReLU, but before a tanh or sigmoid."""

    weights: NDArray[np.int8]  # (outputs, inputs)
    weight_scales: NDArray[np.float32]  # one for each output, or one for all
    bias: NDArray[np.int32] | None
    activation: ActivationName | None
    output: Quantisation


def write_network(source: Quantisation, layers: list[QuantisedLayer]) -> bytes:
    """A model with one int8 input of shape (1, inputs), whose first dimension can be resized."""
    graph = _Graph()
    first = current = graph.activations("input", layers[0].weights.shape[1], source)
    for number, layer in enumerate(layers):
        name, width = f"dense{number}", len(layer.weights)
        weights = graph.constant(f"{name}/weights", layer.weights, layer.weight_scales)
        bias = -1
        if layer.bias is not None:
            bias_scales = np.float32(source.scale) * layer.weight_scales
            bias = graph.constant(f"{name}/bias", layer.bias, bias_scales)
        source = layer.output
        sums = graph.activations(name, width, source)
        dense = graph.operator(_OPERATORS.FULLY_CONNECTED, [current, weights, bias], sums)
        dense.builtinOptionsType = schema.BuiltinOptions.FullyConnectedOptions
        dense.builtinOptions = schema.FullyConnectedOptionsT()
        current = sums
        if layer.activation in _FUSED:
            dense.builtinOptions.fusedActivationFunction = _FUSED[layer.activation]
        else:
            source = SQUASHED[str(layer.activation)]
            current = graph.activations(f"{name}/{layer.activation}", width, source)
            code = _OPERATORS.TANH if layer.activation == "tanh" else _OPERATORS.LOGISTIC
            graph.operator(code, [sums], current)
    graph.subgraph.inputs, graph.subgraph.outputs = [first], [current]
    return pack(graph.model)


def with_card(content: bytes, card: dict[str, Any]) -> bytes:
    """The same model holding `card`, in place of any card that it had."""
    try:
        text = json.dumps(
            {"format_version": CARD_FORMAT_VERSION, **card}, separators=(",", ":"), allow_nan=False
        ).encode()
    except (TypeError, ValueError) as error:
        raise LimbloadError(f"A model card must be plain JSON, without NaN: {error}") from error
    parse_card(text)
    model = schema.ModelT.InitFromPackedBuf(content)
    model.metadata = model.metadata or []
    entry = next((entry for entry in model.metadata if entry.name == CARD_KEY.encode()), None)
    if entry is None:
        entry = schema.MetadataT()
        entry.name, entry.buffer = CARD_KEY, len(model.buffers)
        model.metadata.append(entry)
        model.buffers.append(schema.BufferT())
    model.buffers[entry.buffer].data = np.frombuffer(text, np.uint8)
    return pack(model)


def pack(model: Any) -> bytes:
    """Serialise a `schema.ModelT`."""
    builder = _AligningBuilder(1 << 16)
    builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())


class _AligningBuilder(flatbuffers.Builder):
    """The schema asks for aligned buffers, but its generated Python code does not align them."""

    def CreateNumpyVector(self, x: NDArray[Any]) -> int:
        if x.dtype == np.uint8:
            self.Prep(_BUFFER_ALIGNMENT, x.size)
        return super().CreateNumpyVector(x)


class _Graph:
    def __init__(self) -> None:
        self.subgraph = schema.SubGraphT()
        self.subgraph.name, self.subgraph.tensors, self.subgraph.operators = "main", [], []
        self.model = schema.ModelT()
        self.model.version, self.model.description = 3, "limbload"
        self.model.subgraphs, self.model.operatorCodes = [self.subgraph], []
        self.model.buffers = [schema.BufferT()]  # by convention, buffer 0 is empty

    def activations(self, name: str, width: int, quantisation: Quantisation) -> int:
        tensor = self._tensor(name, (1, width), [quantisation.scale], [quantisation.zero_point])
        tensor.shapeSignature = [-1, width]
        return len(self.subgraph.tensors) - 1

    def constant(self, name: str, values: NDArray[Any], scales: NDArray[np.float32]) -> int:
        tensor = self._tensor(name, values.shape, scales, np.zeros(len(scales)))
        if values.dtype == np.int32:
            tensor.type = schema.TensorType.INT32
        tensor.buffer = len(self.model.buffers)
        self.model.buffers.append(schema.BufferT())
        self.model.buffers[-1].data = np.frombuffer(values.tobytes(), np.uint8)
        return len(self.subgraph.tensors) - 1

    def operator(self, code: int, inputs: list[int], output: int) -> Any:
        known = [entry.builtinCode for entry in self.model.operatorCodes]
        if code not in known:
            entry = schema.OperatorCodeT()
            entry.builtinCode = entry.deprecatedBuiltinCode = code
            entry.version = _VERSIONS[code]
            self.model.operatorCodes.append(entry)
            known.append(code)
        operator = schema.OperatorT()
        operator.opcodeIndex, operator.inputs, operator.outputs = (
            known.index(code),
            inputs,
            [output],
        )
        self.subgraph.operators.append(operator)
        return operator

    def _tensor(self, name: str, shape: tuple[int, ...], scales: Any, zero_points: Any) -> Any:
        tensor = schema.TensorT()
        tensor.name, tensor.shape, tensor.type = name, list(shape), schema.TensorType.INT8
        tensor.quantization = schema.QuantizationParametersT()
        tensor.quantization.scale = np.asarray(scales, np.float32)
        tensor.quantization.zeroPoint = np.asarray(zero_points, np.int64)
        self.subgraph.tensors.append(tensor)
        return tensor
