"""The Newton and Euler equations of thigh and shin, which are linear in the joints' loads.

In a segment's axes, with F and M what its upper joint applies to it, and F' and M' what it applies
to the segment below:

    F - F' - m (a + g up) = 0                                   in body weights
    M - M' + r × F - r' × F' - (I α + ω × I ω) = 0              in body weight times height

r and r' lead from the centre of mass to the two joints.
"""  # noqa: RUF002

import numpy as np
from scipy.spatial.transform import Rotation

from limbload.compile.channels import GRAVITY_MPS2
from limbload.training.lab.capture import UP, Array
from limbload.training.studies.data.spans import Span, axes
from limbload.training.studies.models.encoding import Encoding

# Each joint's moments about x, y and z, and the signs that turn them into components.
_MOMENTS = {
    "hip": {"abduction": -1, "external_rotation": -1, "extension": -1},
    "knee": {"abduction": -1, "external_rotation": -1, "extension": 1},
    "ankle": {"eversion": -1, "external_rotation": -1, "plantarflexion": -1},
}
LOADS = tuple(
    name
    for joint, moments in _MOMENTS.items()
    for name in (*axes(joint + "_force_{}_bw"), *(f"{joint}_{way}_moment_bwbh" for way in moments))
)
_SIGNS = np.array([sign for each in _MOMENTS.values() for sign in (1, 1, 1, *each.values())])
_MOTION = ("com_acc_{}_mps2", "angular_velocity_{}_radps", "angular_acc_{}_radps2")
_LEVERS = ("proximal_{}_m", "distal_{}_m")


def read_mechanics(span: Span, points: int) -> Array:
    """For thigh, then shin: r, r', both inertial terms, and the turn from the segment below."""
    trial, columns = span.trial, []
    weight_n = trial.mass_kg * GRAVITY_MPS2
    pose = {name: _pose(span, name, points) for name in ("thigh", "shin", "foot")}
    for segment, below in (("thigh", "shin"), ("shin", "foot")):
        mass_kg, *inertia_kgm2 = (
            trial.segments.get(f"{span.contact.side}_{segment}_{name}", np.nan)
            for name in ("mass_kg", *axes("inertia_{}_kgm2"))
        )
        motion, levers_m = (
            span.nearest([f"{segment}_{name}" for name in axes(*names)], points)
            for names in (_MOTION, _LEVERS)
        )
        acceleration, spin, spin_rate = np.hsplit(motion, 3)
        newton_n = mass_kg * (acceleration + GRAVITY_MPS2 * UP @ pose[segment])
        euler_nm = spin_rate * inertia_kgm2 + np.cross(spin, spin * inertia_kgm2)
        turn = pose[segment].swapaxes(1, 2) @ pose[below]
        columns += [
            levers_m / trial.height_m,
            newton_n / weight_n,
            euler_nm / (weight_n * trial.height_m),
            turn.reshape(points, 9),
        ]
    return np.hstack(columns)


def _pose(span: Span, segment: str, points: int) -> Array:
    quaternions = span.nearest([f"{segment}_pose_{part}" for part in "xyzw"], points)
    if np.isnan(quaternions).any():
        return np.full((points, 3, 3), np.nan)
    return Rotation.from_quat(quaternions).as_matrix()


def _equations(mechanics: Array) -> tuple[Array, Array]:
    """A (rows, 12, 18) and b (rows, 12), such that A times `LOADS` is b."""
    rows = mechanics.reshape(-1, mechanics.shape[-1])
    matrix, inertial = np.zeros((len(rows), 12, len(LOADS))), []
    for place, terms in enumerate(np.hsplit(rows, 2)):
        upper, lower, own, turn = np.hsplit(terms, [3, 6, 12])
        turn = turn.reshape(-1, 3, 3)
        block = matrix[:, 6 * place : 6 * place + 6, 6 * place : 6 * place + 12]
        block[:, :, :6] = np.eye(6)
        block[:, :3, 6:9] = block[:, 3:, 9:] = -turn
        block[:, 3:, :3] = _crossing(upper)
        block[:, 3:, 6:9] = -_crossing(lower) @ turn
        inertial.append(own)
    return matrix * _SIGNS, np.hstack(inertial)


def _crossing(vectors: Array) -> Array:
    """The matrices that take the cross product with these vectors from the left."""
    return np.cross(np.eye(3), vectors[:, None, :])


def residuals(mechanics: Array, loads: Array) -> Array:
    """(rows, 12): Newton then Euler, of thigh then shin. `loads` starts with `LOADS`."""
    matrix, inertial = _equations(mechanics)
    return (
        np.einsum("nij,nj->ni", matrix, loads.reshape(len(matrix), -1)[:, : len(LOADS)]) - inertial
    )


def scaled_equations(mechanics: Array, encoding: Encoding) -> Array:
    """The same residuals, as matrices for a network's scaled outputs followed by a 1."""
    matrix, inertial = _equations(mechanics)
    scaled = np.zeros((len(matrix), 12, len(encoding.output_scale) + 1))
    scaled[..., : len(LOADS)] = matrix * encoding.output_scale[: len(LOADS)]
    scaled[..., -1] = matrix @ encoding.output_offset[: len(LOADS)] - inertial
    return scaled
