"""Turn real recordings as if the sensors had been strapped on otherwise."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from limbload.compile.channels import CHANNELS, MOMENTS
from limbload.edge import Samples
from limbload.training.validation.worn import Worn

_TRIADS = [slice(i, i + 3) for i, name in enumerate(CHANNELS) if "_x_" in name]


def turned(worn: Worn, rotation: Rotation, from_s: float = -np.inf) -> Worn:
    values, rows = worn.samples.values.copy(), worn.samples.time_s >= from_s
    for triad in _TRIADS:
        values[rows, triad] = values[rows, triad] @ rotation.as_matrix().T
    return replace(worn, samples=Samples(worn.samples.time_s, values))


def mounting_scores(walks: list[Worn], rotations: int = 20) -> dict[str, float]:
    """The worst case over random rotations. Strides are counted up to the first with numbers."""
    largest_change, first, again = 0.0, 0, 0
    for worn in walks:
        plain = worn.estimate()
        contacts_s = np.array([step.contact_s for step in plain.steps])
        restrap_s = contacts_s[len(contacts_s) // 2] - 0.2
        for rotation in Rotation.random(rotations, 0):
            change = turned(worn, rotation).estimate().values - plain.values
            largest_change = max(largest_change, np.nanmax(np.abs(change[..., : len(MOMENTS)])))
            steps = turned(worn, rotation, restrap_s).estimate(live=True).steps
            valid_s = np.array([step.contact_s for step in steps if step.metrics])
            first = max(first, np.sum(contacts_s < valid_s[0] - 0.2))
            lost = (contacts_s > restrap_s) & (contacts_s < valid_s[valid_s > restrap_s][0] - 0.2)
            again = max(again, np.sum(lost))
    return {
        "rotations": rotations,
        "largest_change": float(largest_change),
        "strides_to_first": first,
        "strides_after_restrap": again,
    }
