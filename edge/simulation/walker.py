"""Sensors strapped to the simulated body: mounting, bias, noise and a sample clock."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from limbload.compile.channels import (
    CHANNELS,
    COP_COLUMNS,
    GRAVITY_MPS2,
    REQUIRED_CHANNELS,
    ROLE_COLUMNS,
    ROLES,
    SIDES,
    Role,
    Side,
)
from limbload.compile.errors import LimbloadError
from limbload.edge.simulation.body import Body
from limbload.edge.simulation.curves import Array
from limbload.firmware_bridge.samples import Samples

_INSOLES: tuple[Role, ...] = ("left_insole", "right_insole")
_NOISE_BY_UNIT = {"mps2": 0.05, "radps": 0.008, "n": 1.5}
_NOISE = np.array([_NOISE_BY_UNIT[name.rpartition("_")[2]] for name in REQUIRED_CHANNELS])


class Walker:
    """A simulated person who walks straight ahead. The same arguments give the same walk.

    `asymmetry` is the share by which the left leg is loaded less than the right; negative spares
    the right. `variability` scales stride-to-stride change and `noise` sensor noise and bias: 1 is
    ordinary and 0 is none. `rests_s` lists (start, end) spans of standing still. `mountings` gives
    the rotation from segment axes (x forward, y up, z to the right) to a sensor's own; a sensor
    that is not named there is strapped on at random. With `centre_of_pressure`, the insoles give
    that too: it rolls from heel to toe, and is NaN in swing.
    """

    def __init__(
        self,
        *,
        mass_kg: float = 70,
        height_m: float = 1.75,
        sensors: Sequence[Role] = ROLES,
        seed: int = 0,
        rate_hz: float = 100,
        cadence_spm: float = 110,
        asymmetry: float = 0,
        variability: float = 1,
        noise: float = 1,
        rests_s: Sequence[tuple[float, float]] = (),
        mountings: Mapping[Role, Array] | None = None,
        centre_of_pressure: bool = False,
    ) -> None:
        for name, value, low, high in (
            ("cadence", cadence_spm, 60, 140),
            ("asymmetry", asymmetry, -0.5, 0.5),
            ("variability", variability, 0, 4),
            ("mass", mass_kg, 1, 1000),
            ("height", height_m, 0.1, 3),
            ("rate", rate_hz, 1, 100_000),
            ("noise", noise, 0, 1000),
        ):
            if not isinstance(value, Real) or not low <= value <= high:
                raise LimbloadError(f"The walker's {name} must be {low} to {high}, not {value!r}.")
        if not isinstance(sensors, Collection) or not all(role in ROLES for role in sensors):
            raise LimbloadError(f"Give the sensors as a list of {', '.join(ROLES)}.")
        self._centre_of_pressure = centre_of_pressure
        self._weight_n = mass_kg * GRAVITY_MPS2
        self._sensors, self._seed, self._rate_hz, self._noise = sensors, seed, rate_hz, noise
        random = np.random.default_rng([seed, 0])
        self._body = Body(height_m, 120 / cadence_spm, asymmetry, variability, rests_s, random)
        self._bias = random.standard_normal(len(_NOISE)) * _NOISE
        self.mountings = {role: _any_rotation(random) for role in ROLES if "insole" not in role}
        self.mountings.update(mountings or {})

    def blocks(self, seconds: float = math.inf, block_s: float = 60) -> Iterator[Samples]:
        """The walk from time 0 in bounded memory. The block length changes no value."""
        random = np.random.default_rng([self._seed, 1])
        rows = seconds if math.isinf(seconds) else round(seconds * self._rate_hz)
        block_rows = max(1, round(block_s * self._rate_hz))
        for first in itertools.count(0, block_rows):
            if first >= rows:
                return
            time_s = np.arange(first, min(first + block_rows, rows)) / self._rate_hz
            errors = self._bias + random.standard_normal((len(time_s), len(_NOISE))) * _NOISE
            values = self._ideal_values(time_s)
            values[:, : len(_NOISE)] += self._noise * errors
            yield Samples(time_s, values)

    def stances_s(self, side: Side, seconds: float) -> Array:
        """True contact and toe-off of each whole stance in the first `seconds`, shape (n, 2).

        Steps taken while slowing for a rest or setting off again are left out.
        """
        return self._body.stances_s(side, seconds)

    def _ideal_values(self, time_s: Array) -> Array:
        values = np.full((len(time_s), len(CHANNELS)), np.nan)
        for role, readings in self._body.readings(time_s, self._sensors).items():
            if role in self.mountings:
                readings = readings.reshape(-1, 3) @ self.mountings[role].T
            else:
                readings = readings * self._weight_n
            values[:, ROLE_COLUMNS[role]] = readings.reshape(len(time_s), -1)
        for side, insole in zip(SIDES, _INSOLES, strict=True):
            if self._centre_of_pressure and insole in self._sensors:
                values[:, COP_COLUMNS[insole]] = self._body.centre_of_pressure(side, time_s)
        return values


def simulate_walk(seconds: float, **walker: Any) -> Samples:
    """A whole walk at once. The keywords are those of `Walker`."""
    if not isinstance(seconds, Real) or not 0 <= seconds < math.inf:
        raise LimbloadError(f"Give the length of the walk in seconds, not {seconds!r}.")
    return Samples.merge(list(Walker(**walker).blocks(seconds)))


def _any_rotation(random: np.random.Generator) -> Array:
    axes, triangle = np.linalg.qr(random.standard_normal((3, 3)))
    axes = axes * np.sign(np.diag(triangle))
    return axes * np.sign(np.linalg.det(axes))
