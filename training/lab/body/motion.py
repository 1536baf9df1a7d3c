"""A segment's smooth motion, with the derivatives that dynamics and virtual sensors need."""

from dataclasses import dataclass

import numpy as np

from limbload.compile.channels import GRAVITY_MPS2
from limbload.training.lab.body.rigid import Pose, in_axes, nearest_rotation
from limbload.training.lab.capture import UP, Array
from limbload.training.lab.series import smooth


@dataclass(frozen=True, eq=False)
class Motion:
    """Orientation (n, 3, 3), and the rest as (n, 3) in the lab's axes, of one point of a body."""

    rotation: Array
    angular_velocity_radps: Array
    angular_acceleration_radps2: Array
    position_m: Array
    acceleration_mps2: Array

    @property
    def specific_force_mps2(self) -> Array:
        """Acceleration as an accelerometer feels it, in the lab's axes: 1 g upward at rest."""
        return self.acceleration_mps2 + GRAVITY_MPS2 * UP

    def own(self, vectors: Array) -> Array:
        """Lab vectors in the body's axes."""
        return in_axes(self.rotation, vectors)


@dataclass(frozen=True, eq=False)
class Smoother:
    """One zero-phase low-pass, from the markers' rate onto the instants `time_s`."""

    rate_hz: float
    time_s: Array
    cutoff_hz: float
    order: int = 2

    def __call__(self, values: Array) -> tuple[Array, Array, Array]:
        return smooth(values, self.rate_hz, self.time_s, self.cutoff_hz, self.order)

    def motion(self, pose: Pose, point_m: Array) -> Motion:
        matrix, first, second = self(pose.rotation)
        rotation = nearest_rotation(matrix)
        position, _, acceleration = self(point_m)
        return Motion(
            rotation, _axial(first, rotation), _axial(second, rotation), position, acceleration
        )


def _axial(derivative: Array, rotation: Array) -> Array:
    """The vector of the skew part of R'Rᵀ is angular velocity; that of R''Rᵀ is its derivative."""
    return np.cross(rotation, derivative, axis=1).sum(axis=2) / 2
