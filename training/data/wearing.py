"""What a cheap sensor, strapped on by a layperson, would have read during a lab trial.

Markers move more smoothly than a real sensor does. Each draw adds the differences at random:
where the sensor sits, the ringing after impact, soft tissue, and the electronics.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from limbload.compile.channels import (
    COP_CHANNELS,
    GRID_RATE_HZ,
    ROLE_CHANNELS,
    ROLES,
    Role,
    SensorSet,
    Side,
)
from limbload.firmware_bridge.samples import Samples
from limbload.training.data.insoles import worn_insole
from limbload.training.data.trial import Trial

Array = NDArray[np.float64]

# Measured signals hold one way of wearing already, so they get less of another.
MEASURED_SHARE_OF_BODY_EFFECTS = 0.5
_TISSUE_BAND = signal.butter(1, (2, 10), "bandpass", fs=GRID_RATE_HZ)
# Typical sizes in brisk walking, for acc x, y, z in m/s² and gyr x, y, z in rad/s.
_SHIN_RINGING = np.array([4.0, 2.5, 3.0, 0.5, 1.5, 0.6])
_SHIN_TISSUE = np.array([0.5, 0.4, 0.9, 0.15, 0.7, 0.08])
_WAIST_RINGING = np.array([1.5, 1.5, 1.5])
_WAIST_TISSUE = np.array([0.35, 0.25, 0.35])


def roles_for(sensor_set: SensorSet, sides: Sequence[Side]) -> list[Role]:
    if sensor_set == "waist":
        return ["waist"]
    parts = sensor_set.split("+")
    return [
        role
        for role in ROLES
        if role.partition("_")[0] in sides and role.partition("_")[2] in parts
    ]


def as_recorded(trial: Trial, roles: Sequence[Role], rows: slice = slice(None)) -> Samples:
    """The trial's own sensor signals, untouched."""
    names = [name for role in roles for name in (*ROLE_CHANNELS[role], *_optional(trial, role))]
    return Samples.from_columns(
        trial.time_s[rows], {name: trial.signals[name][rows] for name in names}
    )


def _optional(trial: Trial, role: Role) -> list[str]:
    return [name for name in COP_CHANNELS.get(role, ()) if name in trial.signals]


def as_worn(
    trial: Trial,
    roles: Sequence[Role],
    rng: np.random.Generator,
    rows: slice = slice(None),
    strength: float = 1.0,
) -> Samples:
    """One random way of wearing the sensors."""
    time_s = trial.time_s[rows]
    slow = rng.random() < 0.15 * strength
    sampled_s = np.arange(time_s[0], time_s[-1], 1 / rng.uniform(40, 60)) if slow else time_s
    columns = {}
    for role in roles:
        names = ROLE_CHANNELS[role]
        readings = np.column_stack([trial.signals[name][rows] for name in names])
        if role.endswith("insole"):
            names = (*names, COP_CHANNELS[role][0])
            readings, lag_s = worn_insole(trial, role, rows, rng, strength)
        else:
            share = 1 if trial.sensors == "virtual" else MEASURED_SHARE_OF_BODY_EFFECTS
            readings = readings + _body_effects(trial, role, rows, readings, rng, share * strength)
            readings, lag_s = _imu(readings, rng, strength), strength * rng.uniform(-0.004, 0.008)
        for name, reading in zip(names, readings.T, strict=True):
            columns[name] = np.interp(sampled_s - lag_s, time_s, reading)
    return Samples.from_columns(sampled_s, columns)


def _body_effects(
    trial: Trial,
    role: Role,
    rows: slice,
    readings: Array,
    rng: np.random.Generator,
    strength: float,
) -> Array:
    """Added to an IMU, in its segment's axes."""
    on_shin = role != "waist"
    if on_shin:
        rate, bearing = readings[:, 3:], rng.uniform(0, 2 * np.pi)
        place_m = [0.05 * np.cos(bearing), rng.uniform(-0.13, 0.1), 0.05 * np.sin(bearing)]
    else:
        rate = np.column_stack([trial.signals[f"waist_gyr_{axis}_radps"][rows] for axis in "xyz"])
        place_m = [rng.uniform(-0.01, 0.08), rng.uniform(-0.02, 0.1), rng.normal(0, 0.02)]
    # A measured waist has no gyroscope, and the markers' rate would start and stop abruptly.
    rate = np.nan_to_num(rate) * (on_shin or trial.sensors == "virtual")
    lever_m = min(strength, 1) * np.array(place_m)
    effects = np.zeros_like(readings)
    effects[:, :3] = np.cross(np.gradient(rate, 1 / GRID_RATE_HZ, axis=0), lever_m)
    effects[:, :3] += np.cross(rate, np.cross(rate, lever_m))
    if on_shin:
        effects[:, 3] += strength * rng.normal(0, 0.05) * rate[:, 2]
        effects[:, 4] += strength * (
            rng.normal(0, 0.3) * rate[:, 1] + rng.normal(0, 0.1) * rate[:, 2]
        )

    usual_mps2 = 4.5 if on_shin else 2.2
    vigour = strength * np.sqrt(np.nanvar(readings[:, :3], axis=0).mean()) / usual_mps2
    tissue = signal.lfilter(*_TISSUE_BAND, rng.normal(size=readings.shape), axis=0)
    effects += vigour * tissue / tissue.std() * (_SHIN_TISSUE if on_shin else _WAIST_TISSUE)

    sizes = rng.normal(size=readings.shape[1]) * (_SHIN_RINGING if on_shin else _WAIST_RINGING)
    if not on_shin:  # the blow always throws the trunk up, and back
        sizes[:2] = -abs(sizes[0]), abs(sizes[1]) + 0.5
    effects += (
        vigour * sizes * _ringing(_impacts_s(trial, role), trial.time_s[rows], rng, sizes.size)
    )
    return effects


def _impacts_s(trial: Trial, role: Role) -> Array:
    return np.array(
        [step.contact_s for step in trial.contacts if role.startswith((step.side, "waist"))]
    )


def _ringing(impacts_s: Array, time_s: Array, rng: np.random.Generator, channels: int) -> Array:
    """A damped sine after each impact, with its own pitch on each channel."""
    starts_s = np.r_[-1e3, np.sort(impacts_s) + rng.uniform(0, 0.03)]
    since_s = (time_s - starts_s[np.searchsorted(starts_s, time_s) - 1])[:, None]
    pitch_hz, decay_s = rng.uniform(6, 20, channels), rng.uniform(0.03, 0.1, channels)
    return np.sin(2 * np.pi * pitch_hz * since_s) * np.exp(-np.minimum(since_s / decay_s, 30))


def _imu(readings: Array, rng: np.random.Generator, strength: float) -> Array:
    bias = np.array([0.15] * 3 + [0.02] * 3)[: readings.shape[1]]
    gain = 1 + strength * rng.normal(0, 0.015, len(bias))
    return gain * readings + strength * bias * (
        rng.normal(size=len(bias)) + 0.4 * rng.normal(size=readings.shape)
    )
