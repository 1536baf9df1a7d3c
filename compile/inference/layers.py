"""A model's layers as plain data, for engines that are built from them."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from limbload.compile.errors import LimbloadError


class UnsupportedModelError(LimbloadError):
    """A TFLite file that may well be sound, but needs a general runtime."""


class Tensor(NamedTuple):
    """A row of int8 values, each standing for `scale * (value - zero_point)`."""

    width: int
    scale: float
    zero_point: int


class Dense(NamedTuple):
    input: Tensor
    output: Tensor
    weights: NDArray[np.int8]  # (outputs, inputs)
    weight_scales: NDArray[np.float32]  # (outputs,)
    bias: NDArray[np.int32]  # (outputs,), in steps of the input's scale times the weights'
    lowest: int  # a fused ReLU or ReLU6 narrows the output's range
    highest: int


class Activation(NamedTuple):
    input: Tensor
    output: Tensor
    function: Literal["tanh", "sigmoid"]


Layer = Dense | Activation
