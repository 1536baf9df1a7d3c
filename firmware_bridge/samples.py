"""The one form in which sensor data travels, whether it came from a port or a file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from limbload.compile.channels import (
    CHANNELS,
    COP_COLUMNS,
    REQUIRED_CHANNELS,
    ROLE_CHANNELS,
    ROLE_COLUMNS,
    ROLES,
    Role,
)
from limbload.compile.errors import LimbloadError


@dataclass(frozen=True, eq=False)
class Samples:
    """Rows of SI readings in time order.

    `time_s` has shape (n,) and never falls. `values` has a column for each of `CHANNELS`, and the
    optional ones at the end are added if they are left out. NaN means that a sensor has no sample
    in that row, so each sensor keeps its own rate.
    """

    time_s: NDArray[np.float64]
    values: NDArray[np.float64]

    def __post_init__(self) -> None:
        times, values = _times(self.time_s), _numbers(self.values, "The values")
        if (
            values.ndim != 2
            or len(values) != len(times)
            or values.shape[1] not in (len(REQUIRED_CHANNELS), len(CHANNELS))
        ):
            raise LimbloadError(
                f"Samples need times of shape (n,) and values of shape (n, {len(CHANNELS)}), or "
                f"(n, {len(REQUIRED_CHANNELS)}) without the optional channels, not {times.shape} "
                f"and {values.shape}."
            )
        if values.shape[1] < len(CHANNELS):
            required, values = values, _no_readings(len(times))
            values[:, : len(REQUIRED_CHANNELS)] = required
        object.__setattr__(self, "time_s", times)
        object.__setattr__(self, "values", values)

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | NDArray[np.intp] | NDArray[np.bool_]) -> Samples:
        return Samples(self.time_s[rows], self.values[rows])

    @classmethod
    def from_columns(cls, time_s: ArrayLike, columns: Mapping[str, ArrayLike]) -> Samples:
        """Build from columns named as in the recording CSV, such as `right_insole_force_n`."""
        times = _times(time_s)
        if not hasattr(columns, "items"):
            raise LimbloadError("Give the columns as a dict from channel names to their values.")
        values = _no_readings(len(times))
        for name, column in columns.items():
            if name not in CHANNELS:
                raise LimbloadError(f"Unknown channel {name!r}. Use {', '.join(CHANNELS)}.")
            values[:, CHANNELS.index(name)] = _shaped(column, (len(times),), name)
        return cls(times, values)

    @classmethod
    def from_sensor(
        cls,
        role: Role,
        time_s: ArrayLike,
        readings: ArrayLike,
        *,
        centre_of_pressure: ArrayLike | None = None,
    ) -> Samples:
        """Build from one sensor: (n, 6) for a shin, (n, 3) for the waist, (n, 1) for an insole.

        An insole's `centre_of_pressure` has shape (n, 2): forward and across, NaN where unknown.
        """
        times = _times(time_s)
        shape = (len(times), len(ROLE_CHANNELS[_known(role)]))
        values = _no_readings(len(times))
        values[:, ROLE_COLUMNS[role]] = _shaped(readings, shape, f"The readings of {role}")
        if centre_of_pressure is not None:
            columns = _centre_of_pressure_columns(role)
            values[:, columns] = _shaped(
                centre_of_pressure, (len(times), len(columns)), "The centre of pressure"
            )
        return cls(times, values)

    @classmethod
    def merge(cls, parts: Sequence[Samples]) -> Samples:
        """All rows of the parts, in time order."""
        if not isinstance(parts, Sequence) or not all(isinstance(each, Samples) for each in parts):
            raise LimbloadError("Samples.merge takes a list of Samples.")
        if not parts:
            return cls.from_columns([], {})
        if len(parts) == 1:
            return parts[0]
        times = np.concatenate([part.time_s for part in parts])
        order = np.argsort(times, kind="stable")
        return cls(times[order], np.concatenate([part.values for part in parts])[order])

    def sensor(self, role: Role) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """One sensor's times and required readings, at its own rate."""
        present = self._present(role)
        return self.time_s[present], self.values[present, ROLE_COLUMNS[role]]

    def centre_of_pressure(self, role: Role) -> NDArray[np.float64]:
        """An insole's forward and across shares at the times of `sensor`, NaN where unknown."""
        return self.values[self._present(role)][:, _centre_of_pressure_columns(role)]

    @property
    def roles(self) -> tuple[Role, ...]:
        """The sensors that have at least one whole sample here."""
        return tuple(role for role in ROLES if self._present(role).any())

    def _present(self, role: Role) -> NDArray[np.bool_]:
        return np.asarray(np.isfinite(self.values[:, ROLE_COLUMNS[_known(role)]]).all(axis=1))


def _no_readings(rows: int) -> NDArray[np.float64]:
    return np.full((rows, len(CHANNELS)), np.nan)


def _known(role: Role) -> Role:
    if not isinstance(role, str) or role not in ROLES:
        raise LimbloadError(f"Unknown sensor {role!r}. Use {', '.join(ROLES)}.")
    return role


def _centre_of_pressure_columns(role: Role) -> list[int]:
    if not _known(role).endswith("_insole"):
        raise LimbloadError(f"Only an insole has a centre of pressure, and {role} is not one.")
    return COP_COLUMNS[role]


def _numbers(given: ArrayLike, subject: str) -> NDArray[np.float64]:
    try:
        array = np.asarray(given)
        if array.dtype.kind in "cmM":  # NumPy would drop the imaginary part, or a date's unit
            raise TypeError(f"got {array.dtype}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise LimbloadError(f"{subject} must be plain numbers in SI units: {error}.") from error


def _times(given: ArrayLike) -> NDArray[np.float64]:
    times = _numbers(given, "The times")
    if times.ndim != 1:
        raise LimbloadError(f"Samples need times of shape (n,), not {times.shape}.")
    return times


def _shaped(given: ArrayLike, shape: tuple[int, ...], subject: str) -> NDArray[np.float64]:
    """One value or one row stands for every row. But one column never stands for several."""
    array = _numbers(given, subject)
    if array.shape == shape[:1] and shape[1:] == (1,):
        return array[:, None]
    if array.shape not in (shape, (), shape[1:], (1, *shape[1:])):
        raise LimbloadError(f"{subject} must have shape {shape}, not {array.shape}.")
    return array
