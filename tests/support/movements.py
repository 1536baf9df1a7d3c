"""What a sensor would read in movements that the simulated walker does not make.

Each is rigid-body mechanics from drawn curves, with x forward, y up and z to the right. They show
what the rules are for, and are no evidence of accuracy.
"""

import numpy as np

from limbload.compile.channels import GRAVITY_MPS2
from limbload.edge import Samples, simulate_walk
from limbload.edge.simulation.body import rotation
from limbload.edge.simulation.curves import KNEE_FLEXION, THIGH_FLEXION, AngleCurve, smooth_step

TIME_S = np.arange(3000) / 100
STRIDE_S = 1.1
THIGH_M, KNEE_TO_SENSOR_M, ANKLE_TO_SENSOR_M = 0.43, 0.2, 0.24

FOOT_PITCH = AngleCurve(
    {0: 20, 10: 1, 20: 0, 30: -1, 42: -8, 52: -25, 62: -70, 72: -55, 82: -15, 92: 15}
)
RUNNING_THIGH = AngleCurve({0: 25, 15: 15, 36: -15, 50: -10, 70: 30, 85: 38})
RUNNING_KNEE = AngleCurve({0: 18, 15: 40, 34: 18, 50: 60, 66: 90, 82: 55, 95: 14})
# The knee straightens under load, which turns the shin the same way as a swing does.
STAIR_THIGH = AngleCurve({0: 55, 15: 45, 35: 20, 55: 2, 66: 8, 80: 48, 92: 60})
STAIR_KNEE = AngleCurve({0: 62, 12: 66, 36: 26, 50: 16, 62: 30, 76: 88, 90: 74})
DESCENDING_SHIN = AngleCurve({0: 5, 12: -12, 35: -22, 52: -42, 66: -64, 82: -25, 95: 6})


def noisy(readings, size=0.01):
    return readings + np.random.default_rng(0).normal(0, size, readings.shape)


def smoothed(values, ticks):
    """A moving mean over an odd number of ticks, which takes the jerk out of a change of pace."""
    return np.convolve(np.pad(values, ticks // 2, "edge"), np.ones(ticks) / ticks, "valid")


def as_shin(pitch_rad, position_m, twist_rad=0, heading_rad=0):
    """A sensor named `right_shin`, on a segment that pitches about z and twists along itself."""
    attitude = rotation(2, pitch_rad) @ rotation(1, twist_rad + 0 * pitch_rad)
    attitude = rotation(1, heading_rad + 0 * pitch_rad) @ attitude
    spin = attitude.transpose(0, 2, 1) @ np.gradient(attitude, 0.01, axis=0)
    world_mps2 = np.gradient(np.gradient(position_m, 0.01, axis=0), 0.01, axis=0)
    acc_mps2 = np.einsum("nji,nj->ni", attitude, world_mps2 + np.array([0, GRAVITY_MPS2, 0]))
    readings = np.hstack([acc_mps2, spin[:, [2, 0, 1], [1, 2, 0]]])
    return Samples.from_sensor("right_shin", TIME_S, noisy(readings))


def hanging(pitch_rad, length_m):
    """The end of a segment that hangs from the origin, pitched forward."""
    return length_m * np.column_stack([np.sin(pitch_rad), -np.cos(pitch_rad), 0 * pitch_rad])


def shin_of(thigh_rad, knee_rad, twist_rad=0, hip_m=0):
    shin_rad = thigh_rad - knee_rad
    position_m = hip_m + hanging(thigh_rad, THIGH_M) + hanging(shin_rad, KNEE_TO_SENSOR_M)
    return as_shin(shin_rad, position_m, twist_rad)


def twist(phase, degrees=8):
    return np.radians(degrees) * np.sin(2 * np.pi * phase)


def walking_shin(size=1.0, phase=TIME_S / STRIDE_S, twist_deg=8):
    """`size` scales the joint angles, and may change over time. A third of it is a shuffle."""
    twisted = twist(phase, twist_deg) * (np.asarray(size) > 0)
    return shin_of(size * THIGH_FLEXION(phase), size * KNEE_FLEXION(phase), twisted)


def running_shin(stride_s=0.72):
    phase = TIME_S / stride_s
    hip_m = np.outer(-0.04 * np.cos(4 * np.pi * (phase - 0.17)), [0, 1, 0])
    return shin_of(RUNNING_THIGH(phase), RUNNING_KNEE(phase), twist(phase), hip_m)


def level_pitch(phase):
    return THIGH_FLEXION(phase) - KNEE_FLEXION(phase)


def striding_shin(length_m, rise_m=0.0, pitch=level_pitch, stride_s=STRIDE_S, turn_deg=0):
    """A shin that pivots on a planted ankle, which each swing carries forward and up."""
    phase = TIME_S / stride_s
    pitch_rad = pitch(phase)
    swung = np.clip((phase % 1 - 0.55) / 0.45, 0, 1)
    strides = phase // 1 + swung - np.sin(2 * np.pi * swung) / (2 * np.pi)
    heading_rad = np.radians(turn_deg) * strides
    facing = rotation(1, heading_rad)
    ankle_m = np.cumsum(np.gradient(strides)[:, None] * (facing @ [length_m, rise_m, 0]), axis=0)
    shin_m = np.einsum("nij,nj->ni", facing, hanging(pitch_rad, ANKLE_TO_SENSOR_M))
    return as_shin(pitch_rad, ankle_m - shin_m, twist(phase), heading_rad)


def upstairs_shin():
    return striding_shin(0.56, 0.34, lambda phase: STAIR_THIGH(phase) - STAIR_KNEE(phase), 1.2)


def downstairs_shin():
    return striding_shin(0.56, -0.34, DESCENDING_SHIN)


def climbing_shin(stride_s=1.3):
    phase = TIME_S / stride_s
    return shin_of(STAIR_THIGH(phase), STAIR_KNEE(phase), twist(phase))


def walking_thigh():
    phase = TIME_S / STRIDE_S
    pitch_rad = THIGH_FLEXION(phase)
    return as_shin(pitch_rad, hanging(pitch_rad, 0.3), twist(phase, 12))


def walking_foot():
    phase = TIME_S / STRIDE_S
    thigh_rad = THIGH_FLEXION(phase)
    ankle_m = hanging(thigh_rad, THIGH_M) + hanging(thigh_rad - KNEE_FLEXION(phase), THIGH_M)
    return as_shin(FOOT_PITCH(phase), ankle_m, twist(phase))


def pedalling_shin(turn_s=0.9):
    crank_rad = 2 * np.pi * TIME_S / turn_s
    return as_shin(np.radians(-25 + 25 * np.sin(crank_rad)), hanging(crank_rad, 0.12))


def rowing_shin():
    """The legs drive the seat back for a third of the stroke, and slowly draw it forward."""
    pitch_rad = AngleCurve({0: 0, 20: 45, 36: 75, 55: 72, 80: 30})(TIME_S / 2.6)
    return as_shin(pitch_rad, -hanging(pitch_rad, 0.2))


def then(first, second, at_s):
    share = smooth_step((TIME_S - at_s) / 0.2)[:, None]
    return Samples(TIME_S, (1 - share) * first.values + share * second.values)


def with_insole(shin, contacts_s, stance_s, stride_s, mass_kg=70):
    """Add half a sine of force at each contact, which carries half the weight over a stride."""
    since_s = TIME_S[:, None] - contacts_s
    shape = np.where((since_s > 0) & (since_s < stance_s), np.sin(np.pi * since_s / stance_s), 0)
    force_n = shape.sum(axis=1) * mass_kg * GRAVITY_MPS2 * np.pi / 4 * stride_s / stance_s
    return Samples.merge([shin, Samples.from_sensor("right_insole", TIME_S, force_n)])


def as_waist(acc_mps2):
    return Samples.from_sensor("waist", np.arange(len(acc_mps2)) / 100, noisy(acc_mps2))


def walking_waist(seconds=30, **walker):
    """Acceleration in the body's own axes, shape (n, 3), for `as_waist`."""
    walk = simulate_walk(seconds, sensors=["waist"], mountings={"waist": np.eye(3)}, **walker)
    return walk.sensor("waist")[1]


def scaled_about_mean(acc_mps2, factors):
    mean = acc_mps2.mean(axis=0)
    return mean + (acc_mps2 - mean) * factors


def running_waist(step_s=0.36, stance_s=0.25):
    """A spring and a mass: half a sine of force in each stance, and free fall between."""
    stance = np.minimum(TIME_S % step_s / stance_s, 1)
    side = np.where(TIME_S // step_s % 2, 1, -1)
    up_mps2 = GRAVITY_MPS2 * np.pi / 2 * step_s / stance_s * np.sin(np.pi * stance)
    forward_mps2 = -3 * np.sin(2 * np.pi * stance)
    return np.column_stack([forward_mps2, up_mps2, side * np.sin(np.pi * stance)])
