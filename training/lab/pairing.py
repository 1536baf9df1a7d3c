"""Put measured sensors in place of the virtual ones, synchronised by cross-correlation."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import correlate
from scipy.spatial.transform import Rotation

from limbload.compile.channels import COP_CHANNELS, GRID_RATE_HZ, ROLE_CHANNELS, ROLES, Role
from limbload.compile.errors import LimbloadError
from limbload.firmware_bridge.samples import Samples
from limbload.training.data.trial import Trial
from limbload.training.evaluation.metrics import score
from limbload.training.lab.capture import Array
from limbload.training.lab.series import known, smooth

LEAST_CORRELATION = 0.9
# Enough real strides before a pass for the front end to settle, as it would on a device.
GAIT_LEAD_IN_S = 8.0

# Markers and real sensors agree in this band; above it, real ones ring and markers are noisy.
_COMPARED_HZ = 6.0
_ANTI_ALIAS_HZ = 40.0
_LONGEST_GAP_S = 0.06
_LEAST_OVERLAP = 0.8
_SHORTEST_S = 1.0
_LONGEST_S = 4 * 3600
_NEAR_S = 0.3
_LONGEST_INSOLE_LAG = round(0.08 * GRID_RATE_HZ)


@dataclass(frozen=True, eq=False)
class Pairing:
    """`start_s` is the time on the recording's clock of the lab trial's first sample.

    `left_out` are sensors that did not match, although the shins did.
    """

    trial: Trial
    start_s: float
    correlations: dict[Role, float]
    left_out: tuple[Role, ...] = ()


def pair(
    trial: Trial,
    samples: Samples,
    least_r: float = LEAST_CORRELATION,
    lead_in_s: float = 0.0,
    near_s: float | None = None,
) -> Pairing:
    """The trial with the recording's sensors, turned into their segments' axes.

    IMUs that the recording lacks become unknown. Where it lacks an insole, the plate stands in.
    Up to `lead_in_s` of the recording is kept on either side, with no reference beside it. `near_s`
    says about where the trial starts: in steady gait, the next stride can match as well.
    """
    virtual = {role: trial.stack(ROLE_CHANNELS[role]) for role in samples.roles}
    comparable = {role: values for role, values in virtual.items() if np.nan_to_num(values).any()}
    if not comparable:
        raise LimbloadError("the recording has no sensor that the lab trial can be compared with.")
    first_s, length_s = samples.time_s[0], float(np.ptp(samples.time_s))
    if length_s > _LONGEST_S:
        raise LimbloadError(f"the recording lasts over {_LONGEST_S // 3600} hours. Cut it shorter.")
    grid_s = first_s + np.arange(round(length_s * GRID_RATE_HZ) + 1) / GRID_RATE_HZ
    measured = {role: _resample(*samples.sensor(role), grid_s) for role in comparable}
    # Shins time it best: the waist's belt slips, and a real insole may lag.
    kinds = (
        {r: v for r, v in comparable.items() if r.endswith(end)} for end in ("shin", "waist", "")
    )
    leading = next(filter(None, kinds))
    row = _first_row(
        measured, leading, None if near_s is None else (near_s - first_s) * GRID_RATE_HZ
    )
    correlations = {role: _match(measured[role], comparable[role], row) for role in comparable}
    poor = [role for role, r in correlations.items() if r < least_r]
    for role in (role for role in poor if role in leading):
        raise LimbloadError(
            f"the recording's {role} matches the lab trial with r "
            f"{max(correlations[role], 0):.2f}, below {least_r}. "
            "Check that both are of the same trial, and the sides."
        )
    start_s = first_s + row / GRID_RATE_HZ
    before = round(np.clip(row, 0, lead_in_s * GRID_RATE_HZ))
    after = round(np.clip(len(grid_s) - row - len(trial.time_s), 0, lead_in_s * GRID_RATE_HZ))
    trial = trial.padded(before, after)
    roles = [
        role for role in virtual if role not in poor and (role in comparable or "insole" in role)
    ]
    signals = _measured_signals(trial, samples, roles, start_s - before / GRID_RATE_HZ)
    paired = replace(trial, sensors="measured", signals=signals, measured_roles=tuple(roles))
    return Pairing(paired, float(start_s), correlations, tuple(poor))


def _measured_signals(
    trial: Trial, samples: Samples, roles: list[Role], start_s: float
) -> dict[str, Array]:
    """The plate's own values stay under `grf_vertical_bw`, so a real insole can be held to them."""
    signals, time_s = dict(trial.signals), start_s + trial.time_s
    for role in ROLES:
        if role in roles:
            own_s, values = samples.sensor(role)
            values = _in_segment_axes(
                _resample(own_s, values, time_s), trial.stack(ROLE_CHANNELS[role])
            )
            signals |= dict(zip(ROLE_CHANNELS[role], values.T, strict=True))
            if role.endswith("insole"):
                shares = samples.centre_of_pressure(role)
                for name, share in zip(COP_CHANNELS[role], shares.T, strict=True):
                    signals[name] = np.interp(time_s, own_s, share, np.nan, np.nan)
        elif not role.endswith("insole"):
            signals |= {name: np.full(len(time_s), np.nan) for name in ROLE_CHANNELS[role]}
    return signals


def _first_row(
    measured: dict[Role, Array], virtual: dict[Role, Array], near: float | None
) -> float:
    """Where the lab trial starts in the recording, in rows and a fraction."""
    curves = [_correlation_by_lag(_signature(measured[r]), _signature(virtual[r])) for r in virtual]
    overall = np.mean(curves, axis=0)
    rows = np.arange(len(overall)) - (len(next(iter(virtual.values()))) - 1)
    allowed = near is None or np.abs(rows - near) < _NEAR_S * GRID_RATE_HZ
    best = int(np.where(allowed, overall, -np.inf).argmax())
    return float(rows[best] + _vertex(overall, best))


def _cut(measured: Array, row: float, rows: int) -> Array:
    own, wanted = np.arange(len(measured)), row + np.arange(rows)
    return np.column_stack([np.interp(wanted, own, each, np.nan, np.nan) for each in measured.T])


def _match(measured: Array, virtual: Array, row: float) -> float:
    """Pearson's r at that row. An insole gets the best of the small lags that real ones have."""
    wanted = _signature(virtual)
    lags = range(-_LONGEST_INSOLE_LAG, _LONGEST_INSOLE_LAG + 1) if virtual.shape[1] == 1 else [0]
    found = [score(wanted, _signature(_cut(measured, row + lag, len(virtual)))).r for lag in lags]
    return float(np.nan_to_num(found, nan=-1).max())


def _resample(own_s: Array, values: Array, time_s: Array) -> Array:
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
    if values.shape[1] < 6 or not known(slow).any():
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
