"""Stacks of dense layers, written to ONNX and read back from it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import helper, numpy_helper

from limbload.compile.errors import LimbloadError
from limbload.training.export.flatbuffer import ActivationName

if TYPE_CHECKING:
    import torch

_ACTIVATIONS: dict[str, ActivationName] = {"Relu": "relu", "Tanh": "tanh", "Sigmoid": "sigmoid"}
_SUPPORTED = "Use Linear layers, each followed by at most one ReLU, ReLU6, Tanh or Sigmoid."


@dataclass
class FloatLayer:
    weights: NDArray[np.float64]  # (outputs, inputs)
    bias: NDArray[np.float64]
    activation: ActivationName | None = None


def to_onnx(net: "torch.nn.Module", inputs: int) -> onnx.ModelProto:
    """A checked float graph from "input" (n, inputs) to "output" (n, outputs).

    The network's layers must run in the order in which it holds them, as in a `Sequential`.
    They are copied one by one: torch's own exporter takes seconds, which cross-validation would
    pay for every fold.
    """
    import torch

    nodes: list[onnx.NodeProto] = []
    constants: list[onnx.TensorProto] = []

    def append(operator: str, *operands: Any, **attributes: Any) -> None:
        names = [nodes[-1].output[0] if nodes else "input"]
        for operand in operands:
            names.append(f"constant{len(constants)}")
            constants.append(numpy_helper.from_array(np.asarray(operand, np.float32), names[-1]))
        nodes.append(helper.make_node(operator, names, [f"value{len(nodes)}"], **attributes))

    width = inputs
    for layer in _leaves(net):
        if isinstance(layer, torch.nn.Linear):
            if layer.in_features != width:
                raise LimbloadError(f"A layer takes {layer.in_features} values but gets {width}.")
            width = layer.out_features
            values = [p.detach().cpu().numpy() for p in (layer.weight, layer.bias) if p is not None]
            append("Gemm", *values, transB=1)
        elif isinstance(layer, torch.nn.ReLU6):
            append("Clip", 0, 6)
        elif isinstance(layer, torch.nn.ReLU | torch.nn.Tanh | torch.nn.Sigmoid):
            append(type(layer).__name__.title())
        elif not isinstance(layer, torch.nn.Dropout | torch.nn.Identity):
            raise LimbloadError(f"A {type(layer).__name__} layer cannot be exported. {_SUPPORTED}")
    if not nodes:
        raise LimbloadError(f"The network has no layers. {_SUPPORTED}")
    nodes[-1].output[0] = "output"
    source = helper.make_tensor_value_info("input", onnx.TensorProto.FLOAT, ["n", inputs])
    result = helper.make_tensor_value_info("output", onnx.TensorProto.FLOAT, ["n", width])
    graph = helper.make_graph(nodes, "limbload", [source], [result], constants)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    onnx.checker.check_model(model)
    _require_same_function(net, model, inputs)
    return model


def read_float_layers(model: onnx.ModelProto) -> list[FloatLayer]:
    """The layers of a chain of Gemm (or MatMul and Add) nodes and their activations."""
    constants = {c.name: numpy_helper.to_array(c).astype(float) for c in model.graph.initializer}
    layers: list[FloatLayer] = []
    current = model.graph.input[0].name
    for node in model.graph.node:
        operands = [constants[name] for name in node.input if name in constants]
        settings = {entry.name: helper.get_attribute_value(entry) for entry in node.attribute}
        chained = [name for name in node.input if name and name not in constants] == [current]
        linear = chained and bool(layers) and layers[-1].activation is None
        if chained and node.op_type in ("Gemm", "MatMul") and not settings.get("transA"):
            weights = operands[0] if settings.get("transB") else operands[0].T
            bias = np.zeros(len(weights)) + (operands[1].ravel() if len(operands) > 1 else 0)
            layers.append(
                FloatLayer(weights * settings.get("alpha", 1), bias * settings.get("beta", 1))
            )
        elif linear and node.op_type == "Add":
            layers[-1].bias = layers[-1].bias + operands[0].ravel()
        elif linear and node.op_type in _ACTIVATIONS:
            layers[-1].activation = _ACTIVATIONS[node.op_type]
        elif linear and node.op_type == "Clip" and operands == [0, 6]:
            layers[-1].activation = "relu6"
        else:
            raise LimbloadError(f"This {node.op_type} node cannot be exported. {_SUPPORTED}")
        current = node.output[0]
    if not all(np.isfinite(part).all() for layer in layers for part in (layer.weights, layer.bias)):
        raise LimbloadError("The network's weights are not finite. Train with a lower step size.")
    return layers


def activate(sums: NDArray[Any], activation: ActivationName | None) -> NDArray[Any]:
    if activation == "tanh":
        return np.tanh(sums)
    if activation == "sigmoid":
        return 0.5 + 0.5 * np.tanh(sums / 2)
    return sums if activation is None else np.clip(sums, 0, 6 if activation == "relu6" else None)


def _leaves(module: "torch.nn.Module") -> Iterator["torch.nn.Module"]:
    for _, part in module.named_modules(remove_duplicate=False):
        if next(part.children(), None) is None:
            yield part


def _require_same_function(net: "torch.nn.Module", model: onnx.ModelProto, inputs: int) -> None:
    """Catch a `forward` that does more than call its layers in order."""
    import torch

    layers = read_float_layers(model)
    values = np.random.default_rng(0).normal(size=(4, inputs))
    was_training = net.training
    with torch.no_grad():
        expected = net.eval()(torch.from_numpy(values).to(next(net.parameters()))).cpu().numpy()
    net.train(was_training)
    for layer in layers:
        values = activate(values @ layer.weights.T + layer.bias, layer.activation)
    tolerance = 1e-3 * (1 + np.abs(values).max())
    if values.size != expected.size or np.abs(values.ravel() - expected.ravel()).max() > tolerance:
        raise LimbloadError(f"The network does more than run its layers in order. {_SUPPORTED}")
