"""Open a model in limbload's own engine or in another runtime."""

from limbload.compile.errors import LimbloadError
from limbload.compile.inference.engine import Engine, NativeEngine
from limbload.edge.extras import explain_missing


def open_engine(content: bytes, name: str = "native") -> Engine:
    """`name` is native, litert, tflite-runtime or onnx. The last three may round differently."""
    try:
        if name == "native":
            return NativeEngine(content)
        if name in ("litert", "tflite-runtime"):
            from limbload.edge.models.interpreters import interpreter_engine

            return interpreter_engine(content, name)
        if name == "onnx":
            from limbload.edge.models.onnx_session import onnx_engine

            return onnx_engine(content)
    except ModuleNotFoundError as error:
        raise explain_missing(error) from error
    raise LimbloadError(
        f"There is no engine called {name!r}. Choose native, litert, tflite-runtime or onnx."
    )
