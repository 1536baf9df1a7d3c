"""What the estimator returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from limbload.compile.channels import OUTPUTS, SIDES, SensorSet, Side
from limbload.compile.errors import LimbloadError
from limbload.compile.flags import Flag


@dataclass(frozen=True, eq=False)
class Step:
    """One foot contact.

    `metrics` holds the peaks and impulses that have grounds, by the names of `steps.csv`, and
    `intervals` their 90 % bounds. A withheld step has neither, and `flags` says why.
    `curves` has shape (9, 51): each of `OUTPUTS` over the stride, NaN where there is no estimate.
    """

    side: Side
    activity: str
    contact_s: float
    toe_off_s: float
    sensor_set: SensorSet
    model_id: str
    flags: Flag
    metrics: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    curves: NDArray[np.float32]

    @property
    def force_measured(self) -> bool:
        """Whether vertical force and the loading peak were measured. All else is estimated."""
        return self.sensor_set == "shin+insole"


@dataclass(frozen=True, eq=False)
class Estimates:
    """What became known during one call.

    `time_s` has shape (n,): 100 Hz, on the input's clock, at the instant described. `values` has
    shape (n, 2, 9): left and right, then `OUTPUTS`, NaN where there is no estimate.
    """

    time_s: NDArray[np.float64]
    values: NDArray[np.float32]
    steps: list[Step]

    def __getitem__(self, column: str) -> NDArray[np.float32]:
        """One column by its name in `samples.csv`, such as `right_knee_flexion_angle_deg`."""
        side, _, output = column.partition("_")
        if side not in SIDES or output not in OUTPUTS:
            raise LimbloadError(
                f"Unknown column {column!r}. Use left_ or right_, then one of {', '.join(OUTPUTS)}."
            )
        return self.values[:, SIDES.index(side), OUTPUTS.index(output)]


@dataclass(frozen=True)
class SensorStatus:
    """One sensor now, and its totals since the estimator started."""

    flags: Flag
    rate_hz: float
    samples: int
    gaps: int
    clipped_samples: int


@dataclass(frozen=True)
class ModelIdentity:
    """Which model made a number. `model_id` is the name and the start of the file's SHA-256."""

    model_id: str
    sensor_set: SensorSet
    outputs: tuple[str, ...]
    no_better_than_mean_curve: dict[str, tuple[str, ...]]
    """For `walk` and `run`, the outputs and metrics that did not beat the mean curve."""
