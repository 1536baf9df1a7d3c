"""LiteRT and its predecessor tflite-runtime, which share one Python interface."""

import contextlib
import importlib
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limbload.compile.errors import LimbloadError
from limbload.compile.inference.engine import CallbackEngine
from limbload.compile.inference.layers import Tensor
from limbload.edge.models.file import refuse_damaged

_MODULES = {"litert": "ai_edge_litert.interpreter", "tflite-runtime": "tflite_runtime.interpreter"}


def open_interpreter(content: bytes, name: str, rows: int = 1) -> Any:
    """An allocated interpreter on one thread, with XNNPACK, for `rows` inputs at a time."""
    refuse_damaged(content)  # these runtimes trust their input more than our loader does
    module = importlib.import_module(_MODULES[name])
    if name == "tflite-runtime" and int(np.__version__.partition(".")[0]) >= 2:
        raise LimbloadError(
            'tflite-runtime needs NumPy 1. Run: pip install "numpy<2", or choose another engine.'
        )
    try:
        interpreter = module.Interpreter(model_content=content, num_threads=1)
        if rows != 1:
            for source in interpreter.get_input_details():
                interpreter.resize_tensor_input(source["index"], [rows, *source["shape"][1:]])
        with _quiet_stderr():
            interpreter.allocate_tensors()
    except (ValueError, RuntimeError) as error:
        cause = " ".join(str(error).split()).rstrip(".")
        raise LimbloadError(f"{name} cannot load the model: {cause}. Export it again.") from error
    return interpreter


def interpreter_engine(content: bytes, name: str) -> CallbackEngine:
    interpreter = open_interpreter(content, name)
    source, result = interpreter.get_input_details(), interpreter.get_output_details()
    tensors = _int8_tensor(source), _int8_tensor(result)
    source_index, shape, result_index = source[0]["index"], source[0]["shape"], result[0]["index"]

    def run(rows: NDArray[np.int8]) -> NDArray[np.int8]:
        results = np.empty((len(rows), tensors[1].width), np.int8)
        for row, answer in zip(rows, results, strict=True):
            interpreter.set_tensor(source_index, row.reshape(shape))
            interpreter.invoke()
            answer[:] = interpreter.get_tensor(result_index).ravel()
        return results

    return CallbackEngine(run, *tensors)


def _int8_tensor(details: list[dict[str, Any]]) -> Tensor:
    if len(details) != 1 or details[0]["dtype"] != np.int8 or details[0]["quantization"][0] <= 0:
        raise LimbloadError(
            "The model must have one int8 input and one int8 output. Export it as full int8."
        )
    return Tensor(int(np.prod(details[0]["shape"])), *details[0]["quantization"])


@contextlib.contextmanager
def _quiet_stderr() -> Iterator[None]:
    """XNNPACK announces itself from C++, and has no setting against that."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
