"""A method is an encoding, optional principal components, and a solver."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import torch
from sklearn.decomposition import PCA
from torch import nn

from limbload.training.lab.capture import Array, Mask
from limbload.training.studies.data.curves import Curves
from limbload.training.studies.models import physics
from limbload.training.studies.models.encoding import Encoding, Layout, Scaling

Model = nn.Sequential | Callable[[Array], Array]

VALIDATION_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Problem:
    """Scaled rows. Those of `validation` decide when to stop, and are not descended on.

    `equations` (rows, 12, targets + 1) times a row of targets and a 1 is its physics residual.
    """

    inputs: Array
    targets: Array
    people: np.ndarray
    validation: Mask
    points: int
    equations: Array | None = None


class Solver(Protocol):
    def solve(self, problem: Problem, seed: int) -> Model: ...


@dataclass(frozen=True, eq=False)
class Fitted:
    signals: list[int]
    encoding: Encoding
    model: Model

    def _run(self, rows: Array) -> Array:
        if not isinstance(self.model, nn.Module):
            return self.model(rows)
        with torch.no_grad():
            return self.model(torch.from_numpy(rows).float()).double().numpy()

    def rows(self, inputs: Array) -> Array:
        return self.encoding.inputs(inputs[..., self.signals])

    def estimate(self, inputs: Array) -> Array:
        return self.encoding.decode(self._run(self.rows(inputs)))


@dataclass(frozen=True)
class Method:
    """`components` is a count, or a share of variance below 1. `lags` stack shifted inputs.

    `signals` picks inputs by their place, and all are used without it.
    `stops_early` sets a fifth of the training people aside; `people_share` uses only some of them.
    """

    solver: Solver
    layout: Layout = "instants"
    scaling: Scaling = "z-score"
    signals: tuple[int, ...] = ()
    lags: tuple[int, ...] = (0,)
    components: float | None = None
    stops_early: bool = False
    people_share: float = 1.0

    def fit(self, train: Curves, seed: int) -> Fitted:
        order = shuffled(train.people.tolist(), seed)
        order = order[: max(2, math.ceil(self.people_share * len(order)))]
        train = train.take(train.of_people(order))
        signals = list(self.signals or range(train.inputs.shape[2]))
        train = replace(train, inputs=train.inputs[..., signals])
        encoding = Encoding.fit(train, self.layout, self.scaling, self.lags)
        inputs, targets = encoding.inputs(train.inputs), encoding.targets(train.targets)
        people = np.repeat(train.people, len(inputs) // len(train.people))
        validation = np.isin(people, validation_people(order, seed) if self.stops_early else [])
        components = self._components(inputs)
        problem = Problem(
            components.transform(inputs) if components else inputs,
            targets,
            people,
            validation,
            train.inputs.shape[1],
            physics.scaled_equations(train.mechanics, encoding) if train.mechanics.size else None,
        )
        model = self.solver.solve(problem, seed)
        if components:
            assert isinstance(model, nn.Sequential)
            model[0] = _after(components, model[0])
        return Fitted(signals, encoding, model)

    def _components(self, inputs: Array) -> PCA | None:
        if self.components is None:
            return None
        return PCA(min(self.components, *inputs.shape), svd_solver="full").fit(inputs)


def shuffled(people: Collection[str], seed: int) -> list[str]:
    return np.random.default_rng(seed).permutation(sorted(set(people))).tolist()


def validation_people(people: Collection[str], seed: int) -> list[str]:
    """A fifth of them, and nobody if there is only one."""
    order = shuffled(people, seed)
    return order[: min(max(1, round(VALIDATION_SHARE * len(order))), len(order) - 1)]


def linear(weights: Array, bias: Array) -> nn.Linear:
    layer = nn.Linear(*weights.shape[::-1])
    layer.load_state_dict({"weight": torch.tensor(weights), "bias": torch.tensor(bias)})
    return layer


def _after(components: PCA, layer: nn.Module) -> nn.Linear:
    """One layer that projects and then does what `layer` did, so that a device needs no PCA."""
    weights, bias = (part.detach().double().numpy() for part in layer.parameters())
    weights = weights @ components.components_
    return linear(weights, bias - weights @ components.mean_)
