"""Run the estimator over a whole recording."""

import numpy as np

from limbload.compile.channels import CHANNELS
from limbload.edge import Estimates, Estimator, Flag, Samples


def estimate(samples, *, mass_kg=70, orient=True, **options):
    options.setdefault("sensors", samples.roles)
    estimator = Estimator(mass_kg, 1.75, **options)
    if orient:
        estimator.orient([samples])
    return joined([estimator.process(samples), estimator.finish()])


def status(samples, role, sensors=None):
    """One sensor's status after the samples."""
    estimator = Estimator(70, 1.75, sensors=sensors or samples.roles)
    estimator.process(samples)
    return estimator.status()[role]


def joined(parts):
    return Estimates(
        np.concatenate([part.time_s for part in parts]),
        np.concatenate([part.values for part in parts]),
        [step for part in parts for step in part.steps],
    )


def altered(samples, part_of_name, change, from_s=-np.inf, to_s=np.inf):
    """A copy in which `change` was applied to the channels whose names hold that text."""
    values = samples.values.copy()
    rows = (samples.time_s >= from_s) & (samples.time_s < to_s)
    cells = np.ix_(rows, [part_of_name in name for name in CHANNELS])
    values[cells] = change(values[cells])
    return Samples(samples.time_s, values)


def whole_steps(found, from_s=-np.inf, to_s=np.inf):
    """The steps in that span, leaving out those that the recording's ends cut short."""
    steps = [step for step in found.steps if Flag.CUT_SHORT not in step.flags]
    return [step for step in steps if from_s <= step.contact_s < to_s]


def some_steps(found, from_s=-np.inf, to_s=np.inf):
    """As `whole_steps`, for a claim about all of them, which would hold if there were none."""
    steps = whole_steps(found, from_s, to_s)
    assert len(steps) >= 5
    return steps
