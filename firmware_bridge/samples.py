"""The one form in which sensor data travels, whether it came from a port or a file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from limbload.compile.channels import CHANNELS, ROLE_COLUMNS, ROLES, Role
from limbload.compile.errors import LimbloadError


@dataclass(frozen=True, eq=False)
class Samples:
    """Rows of SI readings in time order.

    `time_s` has shape (n,) and never falls. `values` has shape (n, 17) in the order of `CHANNELS`.
    NaN means that a sensor has no sample in that row, so each sensor keeps its own rate.
    """

    time_s: NDArray[np.float64]
    values: NDArray[np.float64]

    def __post_init__(self) -> None:
        if self.time_s.ndim != 1 or self.values.shape != (len(self.time_s), len(CHANNELS)):
            raise LimbloadError(
                f"Samples need times of shape (n,) and values of shape (n, {len(CHANNELS)}), "
                f"not {self.time_s.shape} and {self.values.shape}."
            )

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | NDArray[np.intp] | NDArray[np.bool_]) -> Samples:
        return Samples(self.time_s[rows], self.values[rows])

    @classmethod
    def from_columns(cls, time_s: ArrayLike, columns: Mapping[str, ArrayLike]) -> Samples:
        """Build from columns named as in the recording CSV, such as `right_insole_force_n`."""
        times = np.asarray(time_s, dtype=np.float64)
        values = np.full((len(times), len(CHANNELS)), np.nan)
        for name, column in columns.items():
            if name not in CHANNELS:
                raise LimbloadError(f"Unknown channel {name!r}. Use {', '.join(CHANNELS)}.")
            values[:, CHANNELS.index(name)] = column
        return cls(times, values)

    @classmethod
    def from_sensor(cls, role: Role, time_s: ArrayLike, readings: ArrayLike) -> Samples:
        """Build from one sensor: (n, 6) for a shin, (n, 3) for the waist, (n, 1) for an insole."""
        times = np.asarray(time_s, dtype=np.float64)
        values = np.full((len(times), len(CHANNELS)), np.nan)
        values[:, ROLE_COLUMNS[role]] = readings
        return cls(times, values)

    @classmethod
    def merge(cls, parts: Sequence[Samples]) -> Samples:
        """All rows of the parts, in time order."""
        if not parts:
            return cls.from_columns([], {})
        if len(parts) == 1:
            return parts[0]
        times = np.concatenate([part.time_s for part in parts])
        order = np.argsort(times, kind="stable")
        return cls(times[order], np.concatenate([part.values for part in parts])[order])

    def sensor(self, role: Role) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """One sensor's times and readings, at its own rate."""
        readings = self.values[:, ROLE_COLUMNS[role]]
        present = np.isfinite(readings).all(axis=1)
        return self.time_s[present], readings[present]

    @property
    def roles(self) -> tuple[Role, ...]:
        """The sensors that have at least one whole sample here."""
        return tuple(role for role in ROLES if len(self.sensor(role)[0]))
