"""Made-up curves for the study framework. No test takes them as evidence of accuracy."""

import numpy as np

from limbload.training.studies.data.curves import Curves, Origin


def made_up_curves(people=8, steps=3, points=20, signals=4, seed=0):
    """Two targets that follow from the inputs at each instant, and differ from step to step."""
    rng = np.random.default_rng(seed)
    origins = tuple(
        Origin(f"made/{person}", "control", "walk", "right", float(step), 0.6, 1.0)
        for person in range(people)
        for step in range(steps)
    )
    phase = rng.uniform(0, 2 * np.pi, (len(origins), 1, signals))
    inputs = 5 + 2 * np.sin(np.linspace(0, 6, points)[:, None] + phase)
    targets = np.stack([np.tanh(inputs[..., 0] - inputs[..., 1]), 3 * inputs[..., 2]], axis=2)
    return Curves(origins, inputs, targets, np.empty((len(origins), points, 0)))


def folds_of(curves, count=2):
    people = np.unique(curves.people).tolist()
    return [frozenset(people[fold::count]) for fold in range(count)]
