"""Put measured sensors in place of the virtual ones, synchronised by cross-correlation."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import correlate
from scipy.spatial.transform import Rotation

from limbload.compile.channels import GRID_RATE_HZ, ROLE_CHANNELS, ROLES, Role
from limbload.compile.errors import LimbloadError
from limbload.firmware_bridge.samples import Samples
from limbload.training.data.trial import Trial
from limbload.training.lab.capture import Array
from limbload.training.lab.series import known, smooth

LEAST_CORRELATION = 0.9

# Markers and real sensors agree in this band; above it, real ones ring and markers are noisy.
_COMPARED_HZ = 6.0
_ANTI_ALIAS_HZ = 40.0
_LONGEST_GAP_S = 0.06
_LEAST_OVERLAP = 0.8
_SHORTEST_S = 1.0
_LONGEST_S = 4 * 3600


@dataclass(frozen=True, eq=False)
class Pairing:
    """`start_s` is the time on the recording's clock of the lab trial's first sample."""

    trial: Trial
    start_s: float
    correlations: dict[Role, float]


def pair(trial: Trial, samples: Samples, least_r: float = LEAST_CORRELATION) -> Pairing:
    """The trial with the recording's sensors, turned into their segments' axes.

    IMUs that the recording lacks become unknown. Where it lacks an insole, the plate stands in.
    """
    virtual = {role: trial.stack(ROLE_CHANNELS[role]) for role in samples.roles}
    virtual = {role: values for role, values in virtual.items() if known(values).any()}
    if not virtual:
        raise LimbloadError("the recording has no sensor that the lab trial can be compared with.")
    first_s, length_s = samples.time_s[0], float(np.ptp(samples.time_s))
    if length_s > _LONGEST_S:
        raise LimbloadError(f"the recording lasts over {_LONGEST_S // 3600} hours. Cut it shorter.")
    grid_s = first_s + np.arange(round(length_s * GRID_RATE_HZ) + 1) / GRID_RATE_HZ
    curves = {
        role: _correlation_by_lag(_signature(_resample(samples, role, grid_s)), _signature(values))
        for role, values in virtual.items()
    }
    overall = np.mean(list(curves.values()), axis=0)
    best = int(overall.argmax())
    correlations = {role: float(curve[best]) for role, curve in curves.items()}
    worst = min(correlations, key=lambda role: correlations[role])
    if correlations[worst] < least_r:
        raise LimbloadError(
            f"the recording's {worst} matches the lab trial with r "
            f"{max(correlations[worst], 0):.2f}, below {least_r}. "
            "Check that both are of the same trial, and the sides."
        )
    start_s = first_s + (best + _vertex(overall, best) - (len(trial.time_s) - 1)) / GRID_RATE_HZ
    signals = dict(trial.signals)
    for role in ROLES:
        if role in virtual:
            values = _in_segment_axes(
                _resample(samples, role, start_s + trial.time_s), virtual[role]
            )
            signals |= dict(zip(ROLE_CHANNELS[role], values.T, strict=True))
        elif not role.endswith("insole"):
            signals |= {name: np.full(len(trial.time_s), np.nan) for name in ROLE_CHANNELS[role]}
    return Pairing(
        replace(trial, sensors="measured", signals=signals), float(start_s), correlations
    )


def _resample(samples: Samples, role: Role, time_s: Array) -> Array:
    own_s, values = samples.sensor(role)
    own_s, first = np.unique(own_s, return_index=True)
    if len(own_s) < 2:
        return np.full((len(time_s), values.shape[1]), np.nan)
    rate_hz = 1 / np.median(np.diff(own_s))
    even_s = own_s[0] + np.arange(round(np.ptp(own_s) * rate_hz) + 1) / rate_hz
    even = np.column_stack([np.interp(even_s, own_s, column) for column in values[first].T])
    following = np.clip(np.searchsorted(own_s, even_s), 1, len(own_s) - 1)
    even[np.diff(own_s)[following - 1] > _LONGEST_GAP_S] = np.nan
    cutoff_hz = _ANTI_ALIAS_HZ if rate_hz > 1.1 * GRID_RATE_HZ else np.inf
    return smooth(even, rate_hz, time_s - own_s[0], cutoff_hz, order=4)[0]


def _slow(values: Array) -> Array:
    return smooth(values, GRID_RATE_HZ, np.arange(len(values)) / GRID_RATE_HZ, _COMPARED_HZ)[0]


def _signature(values: Array) -> Array:
    """A size that no mounting changes: of a shin's swing, a waist's acceleration, or a force."""
    slow = _slow(values[:, -3:])
    if values.shape[1] < 6:
        return np.linalg.norm(slow, axis=1)
    # Markers and sensors disagree on twist, so only the rate about the main axis counts.
    rates = slow[known(slow)]
    return np.abs(slow @ np.linalg.eigh(rates.T @ rates)[1][:, -1])


def _correlation_by_lag(measured: Array, virtual: Array) -> Array:
    """Pearson's r of the samples known in both, at every lag; -1 where they overlap too little."""
    in_x, in_y = (np.isfinite(each).astype(float) for each in (measured, virtual))
    x, y = np.nan_to_num(measured), np.nan_to_num(virtual)
    count = np.maximum(np.round(correlate(in_x, in_y)), 1)
    sum_x, sum_y = correlate(x, in_y), correlate(in_x, y)
    spread_x = correlate(x * x, in_y) - sum_x**2 / count
    spread_y = correlate(in_x, y * y) - sum_y**2 / count
    needed = max(_SHORTEST_S * GRID_RATE_HZ, _LEAST_OVERLAP * min(in_x.sum(), in_y.sum()))
    valid = (count >= needed) & (np.minimum(spread_x, spread_y) > 1e-6 * count)
    scale = np.sqrt(np.where(valid, spread_x * spread_y, 1))
    return np.where(valid, (correlate(x, y) - sum_x * sum_y / count) / scale, -1)


def _vertex(curve: Array, peak: int) -> float:
    """How far between samples the peak lies, by a parabola."""
    before, top, after = np.pad(curve, 1, constant_values=-1)[peak : peak + 3]
    bend = before - 2 * top + after
    return float((before - after) / (2 * bend)) if bend < 0 and min(before, after) > 0 else 0.0


def _in_segment_axes(measured: Array, virtual: Array) -> Array:
    """Undo the mounting, by the one rotation that best lays the sensor on its virtual twin."""
    if measured.shape[1] < 3:
        return measured
    rows = known(_slow(measured) + _slow(virtual))
    pairs = [_slow(each)[rows].reshape(rows.sum(), -1, 3) for each in (virtual, measured)]
    scale = np.sqrt((pairs[0] ** 2).mean(axis=(0, 2), keepdims=True))
    mounting = Rotation.align_vectors(*((each / scale).reshape(-1, 3) for each in pairs))[0]
    return (measured.reshape(-1, 3) @ mounting.as_matrix().T).reshape(measured.shape)
