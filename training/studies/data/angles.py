"""Joint angles as inputs, and the features that Özateş 2023 draws from them."""

import numpy as np

from limbload.training.lab.capture import Array
from limbload.training.lab.signals import ANGLE_NAMES
from limbload.training.studies.data.spans import Span, stance

ANGLE_INPUTS = (*ANGLE_NAMES, *(f"sd_{name}" for name in ANGLE_NAMES))


def read_angles(span: Span, points: int) -> Array:
    """The 15 angles, then their SD over this leg's stances in the trial: zero if it has one.

    Those stances are timed from motion, so that a file without force gives the same SD.
    """
    angles = span.read(ANGLE_NAMES, points)
    own = [step for step in span.trial.marker_contacts if step.side == span.contact.side]
    stances = [stance(span.trial, step).read(ANGLE_NAMES, points) for step in own] or [angles]
    spread = np.ma.masked_invalid(stances).std(axis=0).filled(0)
    return np.hstack([angles, np.where(np.isnan(angles), np.nan, spread)])


def features(inputs: Array, norm: Array) -> Array:
    """15 numbers for each angle. `norm` is the controls' mean of `inputs`, (points, 30)."""
    angles, spread = np.split(inputs, 2, axis=2)
    distance = angles - np.split(norm, 2, axis=1)[0]
    last = inputs.shape[1] - 1
    found = []
    for curve in (angles, np.gradient(angles, axis=1), distance):
        found += [curve.min(1), curve.argmin(1) / last, curve.max(1), curve.argmax(1) / last]
    found += [spread.max(1), spread.argmax(1) / last, np.abs(np.gradient(distance, axis=1)).mean(1)]
    return np.hstack(found)
