"""A fitted perceptron as an int8 model of kind `study`."""

from functools import reduce

import numpy as np
from torch import nn

from limbload.edge.models.engines import open_engine
from limbload.training.export import to_onnx, to_tflite
from limbload.training.studies.data.curves import Curves
from limbload.training.studies.models.method import Fitted


def export(fitted: Fitted, train: Curves) -> dict[str, np.ndarray]:
    """The model's bytes, its int8 estimates of `train`, the float ones, and its weight map.

    The map is the product of the layers' weights, (outputs, inputs).
    """
    network, encoding = fitted.model, fitted.encoding
    assert isinstance(network, nn.Sequential)
    rows = fitted.rows(train.inputs)
    card = {"name": "study", "kind": "study", "encoding": encoding.as_card()}
    content = to_tflite(to_onnx(network, rows.shape[1]), rows, card)
    weights = [each.weight.detach().numpy() for each in network if isinstance(each, nn.Linear)]
    return {
        "content": np.frombuffer(content, np.uint8),
        "int8": encoding.decode(open_engine(content).predict(rows).astype(np.float64)),
        "float": fitted.estimate(train.inputs),
        "weight_map": reduce(np.matmul, weights[::-1]),
    }
