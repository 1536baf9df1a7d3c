"""Agreement between a reference curve and its estimate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Score(NamedTuple):
    """`rrmse_percent` is the RMSE over the mean of the two curves' ranges."""

    rmse: float
    rrmse_percent: float
    r: float
    r2: float


NO_SCORE = Score(np.nan, np.nan, np.nan, np.nan)


def score(reference: ArrayLike, estimate: ArrayLike) -> Score:
    """Compare the samples that both curves have. What a flat curve leaves undefined is NaN."""
    true, found = (np.asarray(curve, dtype=np.float64).ravel() for curve in (reference, estimate))
    known = np.isfinite(true) & np.isfinite(found)
    true, found = true[known], found[known]
    if len(true) < 2:
        return NO_SCORE
    mean_square = float(np.mean((found - true) ** 2))
    true_range, found_range = float(np.ptp(true)), float(np.ptp(found))
    rmse = mean_square**0.5
    return Score(
        rmse,
        200 * rmse / (true_range + found_range) if true_range + found_range else np.nan,
        float(np.corrcoef(true, found)[0, 1]) if true_range and found_range else np.nan,
        1 - mean_square / float(true.var()) if true_range else np.nan,
    )


def mean_score(scores: Sequence[Score]) -> Score:
    """The mean of each figure where it is defined, with r averaged through Fisher's z."""
    table = np.array(scores, dtype=np.float64).reshape(-1, len(Score._fields))
    table[:, 2] = np.arctanh(np.clip(table[:, 2], -1 + 1e-12, 1 - 1e-12))
    rmse, rrmse, z, r2 = np.ma.masked_invalid(table).mean(axis=0).filled(np.nan).tolist()
    return Score(rmse, rrmse, float(np.tanh(z)), r2)
