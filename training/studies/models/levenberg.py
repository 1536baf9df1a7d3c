"""Levenberg-Marquardt for small tanh networks (Hagan & Menhaj 1994), from a Nguyen-Widrow start.

A layer is one matrix of shape (units, inputs + 1), whose last column is the bias.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np
from torch import nn

from limbload.training.lab.capture import Array
from limbload.training.studies.models.method import Problem, linear

Layers = list[Array]

_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-3, 1e-12, 1e10
_CHUNK_ROWS = 2048


@dataclass(frozen=True)
class LevenbergMarquardt:
    """Stops after `patience` epochs without progress on the validation people."""

    hidden: tuple[int, ...]
    epochs: int = 1000
    most_rows: float = math.inf
    patience: int = 6

    def solve(self, problem: Problem, seed: int) -> nn.Sequential:
        rng = np.random.default_rng(seed)
        inputs, targets = problem.inputs, problem.targets
        rows = rng.permutation(np.flatnonzero(~problem.validation))
        rows = rows[: int(min(len(rows), self.most_rows))]
        checking = problem.validation if problem.validation.any() else rows
        best = nguyen_widrow([inputs.shape[1], *self.hidden, targets.shape[1]], rng)
        best_error, best_epoch = math.inf, 0
        epochs = islice(improvements(best, inputs[rows], targets[rows]), self.epochs)
        for epoch, layers in enumerate(epochs):
            error = squared_error(layers, inputs[checking], targets[checking])
            if error < best_error:
                best, best_error, best_epoch = layers, error, epoch
            elif epoch - best_epoch >= self.patience:
                break
        modules = [part for each in best for part in (linear(each[:, :-1], each[:, -1]), nn.Tanh())]
        return nn.Sequential(*modules[:-1])


def nguyen_widrow(widths: Sequence[int], rng: np.random.Generator) -> Layers:
    """Hidden units whose active regions tile inputs of -1..1, and a small linear output."""
    layers = []
    for inputs, units in pairwise(widths[:-1]):
        length = 0.7 * units ** (1 / inputs)
        weights = rng.uniform(-1, 1, (units, inputs))
        weights *= length / np.linalg.norm(weights, axis=1, keepdims=True)
        bias = length * np.linspace(-1, 1, units) * np.sign(weights[:, 0]) * (units > 1)
        layers.append(np.column_stack([weights, bias]))
    return [*layers, rng.uniform(-0.5, 0.5, (widths[-1], widths[-2] + 1))]


def improvements(layers: Layers, inputs: Array, targets: Array) -> Iterator[Layers]:
    """The layers after each epoch, until no damping gives a smaller error."""
    damping, error = _FIRST_DAMPING, squared_error(layers, inputs, targets)
    edges = np.cumsum([layer.size for layer in layers])
    while True:
        curvature, slope = np.zeros((edges[-1], edges[-1])), np.zeros(edges[-1])
        for start in range(0, len(inputs), _CHUNK_ROWS):
            rows = slice(start, start + _CHUNK_ROWS)
            outputs, derivatives = jacobian(layers, inputs[rows])
            curvature += derivatives.T @ derivatives
            slope += derivatives.T @ (outputs - targets[rows]).ravel()
        while True:
            step = np.linalg.solve(curvature + damping * np.eye(len(slope)), slope)
            moved = [
                layer - part.reshape(layer.shape)
                for layer, part in zip(layers, np.split(step, edges[:-1]), strict=True)
            ]
            if (new_error := squared_error(moved, inputs, targets)) < error:
                break
            damping *= 10
            if damping > _MOST_DAMPING:
                return
        layers, error, damping = moved, new_error, max(damping / 10, _LEAST_DAMPING)
        yield layers


def squared_error(layers: Layers, inputs: Array, targets: Array) -> float:
    return float(np.square(_forward(layers, inputs)[1] - targets).sum())


def jacobian(layers: Layers, inputs: Array) -> tuple[Array, Array]:
    """The outputs, and the derivative of each by each weight: (rows × outputs, weights)."""
    fed, outputs = _forward(layers, inputs)
    count, width = outputs.shape
    sensitivity = np.broadcast_to(np.eye(width), (count, width, width))
    blocks = []
    for layer, given in zip(layers[::-1], fed[::-1], strict=True):
        blocks.append((sensitivity[..., None] * given[:, None, None]).reshape(count * width, -1))
        sensitivity = sensitivity @ layer[:, :-1] * (1 - given[:, None, :-1] ** 2)
    return outputs, np.hstack(blocks[::-1])


def _forward(layers: Layers, inputs: Array) -> tuple[list[Array], Array]:
    """What each layer is fed, with a 1 for its bias, and the outputs."""
    ones = np.ones((len(inputs), 1))
    fed = [np.hstack([inputs, ones])]
    for layer in layers[:-1]:
        fed.append(np.hstack([np.tanh(fed[-1] @ layer.T), ones]))
    return fed, fed[-1] @ layers[-1].T
