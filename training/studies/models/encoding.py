"""Between curves and a model's rows. Everything here is fitted to the training people alone."""

from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np

from limbload.training.lab.capture import Array, Mask
from limbload.training.studies.data.angles import features
from limbload.training.studies.data.curves import Curves

# A row is one instant, a step's whole curves one after another, or a step's angle features.
Layout = Literal["instants", "curves", "features"]
Scaling = Literal["z-score", "-1..1", "0..1"]


def is_control(cohorts: np.ndarray) -> Mask:
    return np.isin(np.char.lower(cohorts), ("control", "controls", "healthy"))


@dataclass(frozen=True, eq=False)
class Encoding:
    """A row is `(value - offset) / scale`. `norm`, the controls' mean input, also fills gaps."""

    layout: Layout
    lags: tuple[int, ...]
    norm: Array
    input_offset: Array
    input_scale: Array
    output_offset: Array
    output_scale: Array

    @classmethod
    def fit(
        cls, train: Curves, layout: Layout, scaling: Scaling, lags: tuple[int, ...]
    ) -> "Encoding":
        healthy = is_control(train.cohorts)
        controls = train.inputs[healthy] if healthy.any() else train.inputs
        norm = np.ma.masked_invalid(controls).mean(axis=0).filled(0)
        points = len(norm)
        inputs = _input_rows(train.inputs, layout, lags, norm)
        return cls(
            layout,
            lags,
            norm,
            *_offset_and_scale(inputs, scaling, points if layout == "curves" else 1),
            *_offset_and_scale(
                _rows(train.targets, layout), scaling, 1 if layout == "instants" else points
            ),
        )

    def inputs(self, curves: Array) -> Array:
        rows = _input_rows(curves, self.layout, self.lags, self.norm)
        return (rows - self.input_offset) / self.input_scale

    def targets(self, curves: Array) -> Array:
        return (_rows(curves, self.layout) - self.output_offset) / self.output_scale

    def decode(self, rows: Array) -> Array:
        """A model's output as curves in their units, (steps, points, targets)."""
        values, points = rows * self.output_scale + self.output_offset, len(self.norm)
        if self.layout == "instants":
            return values.reshape(-1, points, values.shape[1])
        return values.reshape(len(values), -1, points).swapaxes(1, 2)

    def as_card(self) -> dict[str, Any]:
        arrays = {each.name: getattr(self, each.name).tolist() for each in fields(self)[2:]}
        return {"layout": self.layout, "lags": list(self.lags)} | arrays

    @classmethod
    def from_card(cls, card: dict[str, Any]) -> "Encoding":
        arrays = (np.array(card[each.name], dtype=np.float64) for each in fields(cls)[2:])
        return cls(card["layout"], tuple(card["lags"]), *arrays)


def _rows(curves: Array, layout: Layout) -> Array:
    if layout == "instants":
        return curves.reshape(-1, curves.shape[2])
    return curves.swapaxes(1, 2).reshape(len(curves), -1)


def _input_rows(curves: Array, layout: Layout, lags: tuple[int, ...], norm: Array) -> Array:
    curves = np.where(np.isnan(curves), norm, curves)
    if layout == "features":
        return features(curves, norm)
    points = np.arange(len(norm))
    shifted = [curves[:, np.clip(points + lag, 0, points[-1])] for lag in lags]
    return _rows(np.concatenate(shifted, axis=2), layout)


def _offset_and_scale(rows: Array, scaling: Scaling, points: int) -> tuple[Array, Array]:
    """The `points` columns of one curve share a scale, so that its shape is kept."""
    signals = rows.reshape(len(rows), -1, points)
    low, high = (np.repeat(each(signals, axis=(0, 2)), points) for each in (np.min, np.max))
    offset, scale = {
        "z-score": (
            rows.mean(axis=0),
            np.repeat(np.sqrt(signals.var(axis=0).mean(axis=1)), points),
        ),
        "-1..1": ((high + low) / 2, (high - low) / 2),
        "0..1": (low, high - low),
    }[scaling]
    return offset, np.where(scale > 1e-9, scale, 1.0)
