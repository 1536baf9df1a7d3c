"""Post-training quantisation to int8.

Layers are done in order, each on the inputs that the already quantised layers really give it:

1. ReLU units are rescaled to fill their layer's one range alike. The function stays the same.
2. Weights get a scale for each unit. Each one's rounding error is passed on to those not yet
   rounded, as far as their inputs are correlated (the idea of GPTQ, Frantar et al. 2022).
3. The bias takes up the mean error that is left.
4. Ranges cover every calibration row with room to spare, since peaks are what users look at.
"""

from itertools import pairwise
from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike, NDArray

from limbload.compile.errors import LimbloadError
from limbload.training.export.flatbuffer import (
    SQUASHED,
    Quantisation,
    QuantisedLayer,
    with_card,
    write_network,
)
from limbload.training.export.onnx_graph import FloatLayer, activate, read_float_layers

Matrix = NDArray[np.floating[Any]]

_SAMPLED_ROWS = 4096  # for means and covariances; extremes come from every row
_HEADROOM = 1.1  # new people go a little beyond the calibration rows
_MAX_UNIT_GAIN = 8  # a unit that calibration hardly woke may be louder on new data
_DAMPING = 0.01
_SATURATED = {"tanh": 3.2, "sigmoid": 6.3}  # beyond these, the int8 result no longer changes


def to_tflite(
    onnx_model: onnx.ModelProto,
    calibration_rows: ArrayLike,
    card: dict[str, Any],
    *,
    input_scale: float | None = None,
) -> bytes:
    """A full-int8 model file. `calibration_rows` (n, inputs) are typical inputs, extremes included.

    `input_scale` fixes the size of an input step, with zero point 0. All inputs share one scale,
    and so do all outputs: standardise both.
    """
    layers = read_float_layers(onnx_model)
    rows = _checked_rows(calibration_rows, layers[0].weights.shape[1])
    if input_scale is None:
        source = _spanning(float(rows.min()), float(rows.max()))
    elif 0 < input_scale < np.inf:
        source = Quantisation(float(np.float32(input_scale)), 0)
        rows = np.clip(rows, -128 * source.scale, 127 * source.scale)
    else:
        raise LimbloadError(f"input_scale must be a positive number, not {input_scale}.")
    extremes = _equalise(layers, _extremes(layers, rows))

    exact = rows[np.random.default_rng(0).permutation(len(rows))[:_SAMPLED_ROWS]].astype(float)
    given, scaling, quantised = _rounded(exact, source), source, []
    for layer, (lows, highs) in zip(layers, extremes, strict=True):
        sums = exact @ layer.weights.T + layer.bias
        output = _output_range(layer, lows.min(), highs.max())
        weights, scales = _round_weights(layer, given, scaling.scale)
        products = given @ (weights.T * scales)
        bias_steps = np.rint((sums - products).mean(axis=0) / (scaling.scale * scales))
        bias = np.clip(bias_steps, -(2**30), 2**30).astype(np.int32)
        quantised.append(QuantisedLayer(weights, scales, bias, layer.activation, output))
        given = _rounded(products + bias * (scaling.scale * scales), output)
        scaling = SQUASHED.get(str(layer.activation), output)
        given = _rounded(activate(given, layer.activation), scaling)
        exact = activate(sums, layer.activation)
    return with_card(write_network(source, quantised), card)


def _checked_rows(calibration_rows: ArrayLike, inputs: int) -> Matrix:
    rows = np.asarray(calibration_rows, np.float32)
    if rows.ndim != 2 or rows.shape[1] != inputs or not len(rows):
        raise LimbloadError(f"Calibration rows must have shape (n, {inputs}), not {rows.shape}.")
    if not np.isfinite(rows).all():
        raise LimbloadError("Calibration rows must be finite. Drop those with missing values.")
    return rows


def _extremes(layers: list[FloatLayer], rows: Matrix) -> list[Matrix]:
    """For each layer, the lowest and highest sum of each unit: shape (2, units)."""
    found: list[list[Matrix]] = [[] for _ in layers]
    for start in range(0, len(rows), _SAMPLED_ROWS):
        values = rows[start : start + _SAMPLED_ROWS]
        for layer, ends in zip(layers, found, strict=True):
            sums = values @ layer.weights.T.astype(np.float32) + layer.bias.astype(np.float32)
            ends += [sums.min(axis=0), sums.max(axis=0)]
            values = activate(sums, layer.activation)
    return [np.array([np.min(ends, axis=0), np.max(ends, axis=0)], float) for ends in found]


def _equalise(layers: list[FloatLayer], extremes: list[Matrix]) -> list[Matrix]:
    """Rescale ReLU units in place, and return the extremes as they then are."""
    extremes = list(extremes)
    for index, (layer, following) in enumerate(pairwise(layers)):
        highs = extremes[index][1]
        if layer.activation == "relu" and highs.max() > 0:
            gains = highs.max() / np.maximum(highs, highs.max() / _MAX_UNIT_GAIN)
            layer.weights, layer.bias = layer.weights * gains[:, None], layer.bias * gains
            following.weights = following.weights / gains
            extremes[index] = extremes[index] * gains
    return extremes


def _output_range(layer: FloatLayer, low: float, high: float) -> Quantisation:
    ends = np.array([low, high]) * _HEADROOM
    if layer.activation in _SATURATED:
        limit = _SATURATED[layer.activation]
        return _spanning(*np.clip(ends, -limit, limit))
    return _spanning(*activate(ends, layer.activation))


def _round_weights(
    layer: FloatLayer, given: Matrix, input_scale: float
) -> tuple[NDArray[np.int8], NDArray[np.float32]]:
    # The floor keeps the bias of a unit with vanishing weights inside 32 bits.
    floor = np.maximum(np.abs(layer.bias) / (input_scale * 2**29), 1e-12)
    scales = np.maximum(np.abs(layer.weights).max(axis=1) / 127, floor).astype(np.float32)
    centred = given - given.mean(axis=0)
    covariance = centred.T @ centred / len(given)
    covariance += np.eye(len(covariance)) * (_DAMPING * covariance.diagonal().mean() + 1e-12)
    shares = np.linalg.cholesky(np.linalg.inv(covariance)).T
    steps = np.ascontiguousarray(layer.weights.T / scales)
    for i, share in enumerate(shares):
        rounded = np.clip(np.rint(steps[i]), -127, 127)
        steps[i + 1 :] -= np.outer(share[i + 1 :] / share[i], steps[i] - rounded)
        steps[i] = rounded
    return np.ascontiguousarray(steps.T, np.int8), scales


def _spanning(low: float, high: float) -> Quantisation:
    """The finest scale that covers the range and holds zero exactly."""
    low, high = min(low, 0), max(high, 0)
    scale = float(np.float32(max(high - low, 1e-6) / 255))
    return Quantisation(scale, round(-128 - low / scale))


def _rounded(values: Matrix, quantisation: Quantisation) -> Matrix:
    scale, zero_point = quantisation.scale, quantisation.zero_point
    return np.clip(np.rint(values / scale), -128 - zero_point, 127 - zero_point) * scale
