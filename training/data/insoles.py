"""What a real insole reads, where a force plate measured the truth.

The figures were fitted to ten Moticon insoles over force plates (Grouvel et al. 2023). Each draw
lies somewhere between a perfect insole and somewhat worse than those.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from limbload.compile.channels import COP_CHANNELS, GRAVITY_MPS2, GRID_RATE_HZ, Role
from limbload.training.data.trial import Trial

Array = NDArray[np.float64]

# The arch carries load past the sensors, so gain depends on where the load is.
_REGION_SHARES = (0.2, 0.5, 0.8)
_REGION_GAINS, _REGION_GAIN_SDS = np.array([1.08, 0.86, 1.03]), np.array([0.14, 0.06, 0.04])
# Foam takes time to yield and to recover.
_RESPONSE_S = (0.015, 0.06)
_LAG_S, _LAG_SD_S = -0.008, 0.013
# The centre of pressure lingers at the heel, and stops at the last row of sensors.
_TRUE_SHARES = np.array([0.0, 0.1, 0.3, 0.55, 0.7, 0.85, 1.0])
_READ_SHARES = np.array([0.08, 0.1, 0.16, 0.34, 0.6, 0.76, 0.79])
_SHARE_OFFSET_SD, _SHARE_GAIN_SD = 0.03, 0.06
_WORST_SEVERITY = 1.2
# Calibration and electronics, which a measured insole gets too.
_GAIN_SD, _ZERO_SD_BW, _NOISE_N, _CLOCK_SD_S = 0.04, 0.02, 2.0, 0.006


def worn_insole(
    trial: Trial, role: Role, rows: slice, rng: np.random.Generator, strength: float
) -> tuple[Array, float]:
    """Force and the forward centre of pressure as two columns, and how late they are."""
    force_n = trial.signals[f"{role}_force_n"][rows]
    share = trial.signals.get(COP_CHANNELS[role][0], np.full(len(trial.time_s), np.nan))[rows]
    lag_s = strength * rng.normal(0, _CLOCK_SD_S)
    if role not in trial.measured_roles:
        # The figures come from walking, so a runner seldom gets them in full.
        severity = (
            min(strength, 1) * _WORST_SEVERITY * rng.random() ** (1 + (trial.activity == "run"))
        )
        force_n, share = _distorted(force_n, share, rng, severity)
        lag_s += severity * rng.normal(_LAG_S, _LAG_SD_S)
    gain, zero_bw = 1 + strength * rng.normal(0, _GAIN_SD), strength * rng.normal(0, _ZERO_SD_BW)
    force_n = gain * force_n + zero_bw * trial.mass_kg * GRAVITY_MPS2
    force_n += strength * rng.normal(0, _NOISE_N, force_n.shape)
    share = share + strength * (
        rng.normal(0, _SHARE_OFFSET_SD) + rng.normal(0, _SHARE_GAIN_SD) * (share - 0.5)
    )
    return np.column_stack([force_n, share.clip(0, 1)]), lag_s


def _distorted(
    force_n: Array, share: Array, rng: np.random.Generator, severity: float
) -> tuple[Array, Array]:
    ticks, has_share = np.arange(len(share)), np.isfinite(share)
    known_share = np.full(len(share), 0.5)
    if has_share.any():  # the nearest known place, for the light ends of a stance
        nearest = np.interp(ticks, ticks[has_share], np.arange(has_share.sum())).round()
        known_share = share[has_share][nearest.astype(int)]
    gains = 1 + severity * (rng.normal(_REGION_GAINS, _REGION_GAIN_SDS) - 1)
    felt_n = np.nan_to_num(force_n) * np.interp(known_share, _REGION_SHARES, gains)
    read = known_share + severity * (
        np.interp(known_share, _TRUE_SHARES, _READ_SHARES) - known_share
    )
    kept = np.exp(-1 / (GRID_RATE_HZ * severity * rng.uniform(*_RESPONSE_S) + 1e-9))
    felt_n, weighted = signal.lfilter([1 - kept], [1, -kept], [felt_n, felt_n * read])
    read = weighted / np.maximum(felt_n, 1e-6) if has_share.any() else share
    return np.where(np.isnan(force_n), np.nan, felt_n), read
