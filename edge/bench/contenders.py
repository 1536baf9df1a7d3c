"""Each installed engine, set up in the quickest way that its Python interface allows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limbload.compile.errors import LimbloadError
from limbload.compile.inference.engine import NativeEngine, available_paths, read_layers
from limbload.compile.inference.layers import Dense, Layer, UnsupportedModelError
from limbload.edge.extras import explain_missing
from limbload.edge.models.interpreters import open_interpreter

BATCH_ROWS = 1000
Inference = Callable[[], NDArray[Any]]
_PACKAGES = {
    "litert": "ai-edge-litert",
    "tflite-runtime": "tflite-runtime",
    "onnx": "onnxruntime",
    "numpy": "numpy",
}


@dataclass(frozen=True)
class Contender:
    """Calls that take in the same inputs and return the outputs."""

    version: str
    row: Inference
    batch: Inference | None


def line_up(content: bytes) -> tuple[dict[str, Contender], dict[str, str]]:
    """The engines that can run this model, ours first, and for each of the others why not."""
    ready: dict[str, Contender] = {}
    absent: dict[str, str] = {}
    try:
        source = read_layers(content)[0].input
        steps = np.random.default_rng(0).normal(source.zero_point, 32, (BATCH_ROWS, source.width))
        rows = np.clip(steps, -128, 127).astype(np.int8)
    except UnsupportedModelError as error:
        rows, absent["native"] = None, str(error).partition(". ")[0] + "."
    for name, prepare in _entries(content, rows):
        try:
            ready[name] = Contender(_version(name), *prepare())
        except metadata.PackageNotFoundError:
            missing = ModuleNotFoundError(name=_PACKAGES[name].replace("-", "_"))
            absent[name] = str(explain_missing(missing))
        except ModuleNotFoundError as error:
            absent[name] = str(explain_missing(error))
        except (LimbloadError, ImportError) as error:
            absent[name] = str(error)
    return ready, absent


def interpreter_call(interpreter: Any, values: NDArray[Any]) -> Inference:
    """Bound methods and copies for one row, and views of the runtime's own memory for many."""
    source = interpreter.get_input_details()[0]
    index, result = source["index"], interpreter.get_output_details()[0]["index"]
    values = values.reshape(source["shape"])
    put, invoke, get = interpreter.set_tensor, interpreter.invoke, interpreter.get_tensor
    view = interpreter.tensor(index)

    def copying() -> NDArray[Any]:
        put(index, values)
        invoke()
        return get(result)

    def viewing() -> NDArray[Any]:
        view()[...] = values
        invoke()
        return get(result)

    return copying if len(values) == 1 else viewing


def _entries(
    content: bytes, rows: NDArray[np.int8] | None
) -> Iterator[tuple[str, Callable[[], tuple[Inference, Inference | None]]]]:
    runtimes = ("litert", "tflite-runtime")
    if rows is None:
        yield from ((name, partial(_any_model, content, name)) for name in runtimes)
        return
    for path in available_paths():
        yield f"native {path}", partial(_row_and_batch, partial(_native, content, path), rows)
    for name in runtimes:
        yield name, partial(_row_and_batch, partial(_interpreter, content, name), rows)
    yield "onnx", partial(_row_and_batch, partial(_onnx, content), rows)
    yield "numpy", partial(_row_and_batch, partial(_numpy, read_layers(content)), rows)


def _version(name: str) -> str:
    return metadata.version(_PACKAGES.get(name, "limbload"))


def _row_and_batch(
    bind: Callable[[NDArray[np.int8]], Inference], rows: NDArray[np.int8]
) -> tuple[Inference, Inference]:
    return bind(rows[:1].copy()), bind(rows)


def _native(content: bytes, path: str, rows: NDArray[np.int8]) -> Inference:
    run, values = NativeEngine(content, path).run, rows[0] if len(rows) == 1 else rows
    return lambda: run(values)


def _interpreter(content: bytes, name: str, rows: NDArray[np.int8]) -> Inference:
    return interpreter_call(open_interpreter(content, name, len(rows)), rows)


def _any_model(content: bytes, name: str) -> tuple[Inference, None]:
    """One inference of a model with any operators, inputs and types. It may not take a batch."""
    interpreter, random = open_interpreter(content, name), np.random.default_rng(0)
    feeds = [
        (source["index"], random.uniform(0, 2, source["shape"]).astype(source["dtype"]))
        for source in interpreter.get_input_details()
    ]
    results = [result["index"] for result in interpreter.get_output_details()]

    def infer() -> NDArray[Any]:
        for index, values in feeds:
            interpreter.set_tensor(index, values)
        interpreter.invoke()
        return interpreter.get_tensor(results[0])

    try:
        infer()
    except (ValueError, RuntimeError, IndexError) as error:
        raise LimbloadError(f"{name} cannot run the model on random inputs: {error}") from error
    return infer, None


def _onnx(content: bytes, rows: NDArray[np.int8]) -> Inference:
    from limbload.edge.models.onnx_session import open_session

    session, source = open_session(content), np.empty_like(rows)
    result = np.empty((len(rows), session.get_outputs()[0].shape[1]), np.int8)
    binding, run = session.io_binding(), session.run_with_iobinding
    binding.bind_input("input", "cpu", 0, np.int8, source.shape, source.ctypes.data)
    binding.bind_output("output", "cpu", 0, np.int8, result.shape, result.ctypes.data)

    def infer() -> NDArray[np.int8]:
        source[...] = rows
        run(binding)
        return result

    return infer


def _numpy(layers: list[Layer], rows: NDArray[np.int8]) -> Inference:
    """The same arithmetic in float32, since NumPy has no fast integer matrix product."""
    stages = [_numpy_stage(layer) for layer in layers]
    first, last = np.float32(layers[0].input.zero_point), np.float32(layers[-1].output.zero_point)

    def infer() -> NDArray[np.int8]:
        steps = rows - first
        for stage in stages:
            steps = stage(steps)
        return (steps + last).astype(np.int8)

    return infer


def _numpy_stage(layer: Layer) -> Callable[[NDArray[Any]], NDArray[Any]]:
    """From steps above the input's zero point to steps above the output's."""
    source, result = layer.input, layer.output
    limits = (layer.lowest, layer.highest) if isinstance(layer, Dense) else (-128, 127)
    low, high = (np.float32(limit - result.zero_point) for limit in limits)

    def rounded(steps: NDArray[Any]) -> NDArray[Any]:
        return np.minimum(np.maximum(np.rint(steps, steps), low, out=steps), high, out=steps)

    if isinstance(layer, Dense):
        factors = layer.weight_scales * np.float32(source.scale / result.scale)
        weights, bias = layer.weights.T * factors, (layer.bias * factors).astype(np.float32)
        return lambda steps: rounded(steps.dot(weights) + bias)
    if layer.function == "tanh":
        return lambda steps: rounded(np.tanh(steps * source.scale) / result.scale)
    return lambda steps: rounded((np.tanh(steps * (source.scale / 2)) + 1) / (2 * result.scale))
