"""A stretch of one leg's trial, read as if it were a right leg's."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from limbload.compile.channels import GRAVITY_MPS2, GRID_RATE_HZ, MOMENTS
from limbload.training.data.bouts import STRIDE_OVER_STANCE, Bout, bouts_of
from limbload.training.data.trial import Contact, Trial
from limbload.training.lab.capture import Array
from limbload.training.lab.series import fill_gaps, smooth

# Prepared kinetics and angles are mirrored already; sensors are not.
_MIRRORED = re.compile(r"(shin|thigh|foot|waist)_(acc_z|gyr_[xy]|quat_[xy])")
_FILTER_MARGIN_TICKS = 40
_LONGEST_SWING_GAP_TICKS = 10


def axes(*patterns: str) -> tuple[str, ...]:
    """Each pattern with x, y and z in its braces."""
    return tuple(pattern.format(axis) for pattern in patterns for axis in "xyz")


@dataclass(frozen=True, eq=False)
class Span:
    """Signal names carry no side: `other_` names the opposite leg.

    Beside the prepared units, `_bwbh` (body weight times height) and `_percent_bw` can be read.
    """

    trial: Trial
    contact: Contact
    start_s: float
    end_s: float
    bout: Bout | None = None

    def times_s(self, points: int) -> Array:
        return np.linspace(self.start_s, self.end_s, points)

    def read(self, names: Sequence[str], points: int) -> Array:
        """Shape (points, names), NaN where unknown."""
        ticks = self._ticks(1)
        at = self.times_s(points) * GRID_RATE_HZ
        return np.column_stack([np.interp(at, ticks, self._column(name, ticks)) for name in names])

    def nearest(self, names: Sequence[str], points: int) -> Array:
        """As `read`, but the nearest real samples, in which mechanics holds exactly."""
        ticks = np.rint(self.times_s(points) * GRID_RATE_HZ).astype(np.intp)
        return np.column_stack([self._column(name, ticks) for name in names])

    def filtered(
        self, names: Sequence[str], points: int, cutoff_hz: float, order: int = 2
    ) -> tuple[Array, Array]:
        """The signals after a zero-phase Butterworth low-pass, and their rate of change."""
        ticks = self._ticks(_FILTER_MARGIN_TICKS)
        values = np.column_stack([self._column(name, ticks) for name in names])
        at_s = self.times_s(points) - ticks[0] / GRID_RATE_HZ
        return smooth(values, GRID_RATE_HZ, at_s, cutoff_hz, order)[:2]

    def _ticks(self, margin: int) -> np.ndarray:
        first = math.floor(self.start_s * GRID_RATE_HZ) - margin
        last = math.ceil(self.end_s * GRID_RATE_HZ) + margin
        return np.arange(max(first, 0), min(last + 1, len(self.trial.time_s)))

    def _column(self, name: str, ticks: np.ndarray) -> Array:
        trial, side = self.trial, self.contact.side
        for unit, prepared, factor in (
            ("_bwbh", "_nm_kg", 1 / (GRAVITY_MPS2 * trial.height_m)),
            ("_percent_bw", "_bw", 100.0),
            ("insole_force_bw", "insole_force_n", 1 / (GRAVITY_MPS2 * trial.mass_kg)),
        ):
            if name.endswith(unit):
                return factor * self._column(name.removesuffix(unit) + prepared, ticks)
        if name.startswith("other_"):
            stored = name.replace("other", "left" if side == "right" else "right", 1)
        else:
            stored = name if name.startswith("waist_") else f"{side}_{name}"
        if stored not in trial.signals:
            return np.full(len(ticks), np.nan)
        sign = -1 if side == "left" and _MIRRORED.search(name) else 1
        return sign * trial.signals[stored][ticks]


def stance(trial: Trial, contact: Contact, bout: Bout | None = None) -> Span:
    return Span(trial, contact, contact.contact_s, contact.toe_off_s, bout)


def recorded_stances(trials: Sequence[Trial]) -> Iterator[Span]:
    """Each walking stance with known force, in its trial as recorded."""
    for trial in trials:
        yield from (stance(trial, step) for step in trial.contacts if trial.activity == "walk")


def walking_stances(trials: Sequence[Trial]) -> Iterator[Span]:
    """Each stance with known force, inside the bout on which the shipped models are scored."""
    for trial in trials:
        for bout in bouts_of([trial]) if trial.activity == "walk" else ():
            yield from (stance(bout.trial, contact, bout) for contact in bout.scored)


def walking_strides(trials: Sequence[Trial]) -> Iterator[Span]:
    """From each contact with known force to the same foot's next."""
    shortest, longest = STRIDE_OVER_STANCE["walk"]
    for span in walking_stances(trials):
        trial, stance_s = span.trial, span.end_s - span.start_s
        ends_s = (
            step.contact_s
            for step in (*trial.contacts, *trial.marker_contacts)
            if step.side == span.contact.side
            and shortest <= (step.contact_s - span.start_s) / stance_s <= longest
        )
        if end_s := next(ends_s, None):
            yield replace(span, trial=_known_in_swing(span), end_s=end_s)


def _known_in_swing(span: Span) -> Trial:
    """The lab leaves loads unknown just before a landing off the plates, though it is swing."""
    trial = span.trial
    swing = (trial.time_s < span.start_s) | (trial.time_s > span.end_s)
    mended = {}
    for name in ("insole_force_n", "grf_vertical_bw"):
        force = trial.signals[stored := f"{span.contact.side}_{name}"]
        mended[stored] = np.where(swing & np.isnan(force), 0, force)
    for name in MOMENTS:
        moment = trial.signals[stored := f"{span.contact.side}_{name}"]
        mended[stored] = np.where(swing, fill_gaps(moment, _LONGEST_SWING_GAP_TICKS), moment)
    return replace(trial, signals=trial.signals | mended)
