"""Push-offs and landings, cut from the vertical force by the rules of de Bondt 2023."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from limbload.compile.channels import GRID_RATE_HZ
from limbload.training.data.trial import Contact, Trial
from limbload.training.lab.capture import Array
from limbload.training.studies.data.spans import Span

Phase = Literal["push-off", "landing"]

_TOUCH_BW = 0.05
_NEAR_BW = 0.1
# Stepping onto a plate stays below this, and landing a hop does not.
_LANDING_PEAK_BW = 1.4
_SHORTEST_TICKS = 10


def phases(trials: Sequence[Trial], activity: str, phase: Phase) -> Iterator[Span]:
    """A `hop` follows the published rules. A `jump` rebounds, and is cut at its deepest squat."""
    for trial in trials:
        for contact in trial.contacts if trial.activity == activity else ():
            if found := _cut(trial, contact, phase):
                yield Span(trial, contact, found[0] / GRID_RATE_HZ, found[1] / GRID_RATE_HZ)


def _cut(trial: Trial, contact: Contact, phase: Phase) -> tuple[int, int] | None:
    force_bw = trial.signals[f"{contact.side}_grf_vertical_bw"]
    during = (trial.time_s >= contact.contact_s) & (trial.time_s <= contact.toe_off_s)
    loaded = np.flatnonzero(during & (force_bw >= _TOUCH_BW))
    if len(loaded) < 2 * _SHORTEST_TICKS:
        return None
    first, last = int(loaded[0]), int(loaded[-1])
    lands, leaves = first > 0, last < len(force_bw) - 2
    force_bw = force_bw[first : last + 1]
    if trial.activity == "jump":
        knee_deg = trial.signals[f"{contact.side}_knee_flexion_angle_deg"][first : last + 1]
        deepest = first + int(np.argmax(np.nan_to_num(knee_deg)))
        start, end = (first, deepest) if phase == "landing" else (deepest, last)
        usable = lands and leaves
    elif phase == "landing":
        still = _still_windows(force_bw, ticks=20, spread_bw=0.025)
        start, end = first, first + int(still.min(initial=len(force_bw)))
        usable = lands and end <= last and force_bw[:20].max() >= _LANDING_PEAK_BW
    else:
        still = _still_windows(force_bw, ticks=15, spread_bw=0.05)
        start, end = first + int(still.max(initial=0)) + 15, last
        usable = leaves and len(still) > 0
    return (start, end) if usable and end - start >= _SHORTEST_TICKS else None


def _still_windows(force_bw: Array, ticks: int, spread_bw: float) -> np.ndarray:
    """Where a window starts in which the force stays near one body weight."""
    windows = sliding_window_view(force_bw, ticks)
    near = np.abs(windows.mean(axis=1) - 1) < _NEAR_BW
    return np.flatnonzero(near & (windows.std(axis=1) < spread_bw))
