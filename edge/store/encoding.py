"""Steps, curves and raw samples to and from the values that SQLite keeps."""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Final, Self

import numpy as np
from numpy.typing import NDArray

from limbload.compile.channels import CHANNELS, OUTPUTS
from limbload.compile.flags import Flag
from limbload.compile.metrics import CURVE_POINTS, METRICS
from limbload.edge.estimation.results import ModelIdentity, Step
from limbload.edge.store.schema import METRIC_SCALE
from limbload.firmware_bridge.samples import Samples

CURVE_SHAPE: Final = (len(OUTPUTS), CURVE_POINTS)
STEP_FIELDS: Final = (
    *("contact_s", "stance_s_e4", "side", "activity", "model", "flags"),
    *(f"{metric}_e4" for metric in METRICS),
    *(f"{metric}_{bound}_e4" for metric in METRICS for bound in ("low", "high")),
)
_NO_CURVES = np.full(CURVE_SHAPE, np.nan, dtype=np.float32)
_NO_INTERVAL = (math.nan, math.nan)


def pack_steps(steps: Sequence[Step], models: Sequence[int]) -> Iterator[tuple[Any, ...]]:
    """Rows of `STEP_FIELDS`. SQLite keeps NaN as NULL, and a whole float as an integer."""
    figures = np.array(
        [
            [
                step.toe_off_s - step.contact_s,
                *[step.metrics.get(name, math.nan) for name in METRICS],
                *[bound for name in METRICS for bound in step.intervals.get(name, _NO_INTERVAL)],
            ]
            for step in steps
        ]
    )
    scaled = np.rint(np.where(np.abs(figures) < 1e12, figures, np.nan) * METRIC_SCALE).tolist()
    for step, model, (stance, *metrics) in zip(steps, models, scaled, strict=True):
        kind = (step.side, step.activity, model, int(step.flags))
        yield (float(step.contact_s), 0 if math.isnan(stance) else stance, *kind, *metrics)


def unpack_step(row: Sequence[Any], model: ModelIdentity) -> Step:
    """A step from the values of `STEP_FIELDS`. Only hourly means of its curves were kept."""
    contact_s, stance, side, activity, _, flags = row[:6]
    values, bounds = row[6 : 6 + len(METRICS)], row[6 + len(METRICS) :]
    return Step(
        side=side,
        activity=activity,
        contact_s=contact_s,
        toe_off_s=contact_s + stance / METRIC_SCALE,
        sensor_set=model.sensor_set,
        model_id=model.model_id,
        flags=Flag(flags),
        metrics={
            name: value / METRIC_SCALE
            for name, value in zip(METRICS, values, strict=True)
            if value is not None
        },
        intervals={
            name: (low / METRIC_SCALE, high / METRIC_SCALE)
            for name, low, high in zip(METRICS, bounds[::2], bounds[1::2], strict=True)
            if low is not None and high is not None
        },
        curves=_NO_CURVES,
    )


@dataclass
class MeanCurves:
    """A running mean of `Step.curves`. Each point has its own count, as any may be missing."""

    sums: NDArray[np.float64] = field(default_factory=lambda: np.zeros(CURVE_SHAPE))
    counts: NDArray[np.int64] = field(default_factory=lambda: np.zeros(CURVE_SHAPE, np.int64))

    @property
    def means(self) -> NDArray[np.float64]:
        """NaN where no step had an estimate."""
        return self.sums / np.where(self.counts, self.counts, np.nan)

    @classmethod
    def of_steps(cls, steps: Sequence[Step]) -> Self:
        """The mean of one step or more."""
        curves = np.array([step.curves for step in steps], dtype=np.float64)
        known = np.isfinite(curves)
        return cls(np.where(known, curves, 0).sum(axis=0), known.sum(axis=0))

    def add(self, other: Self) -> Self:
        """Take in the steps of another mean."""
        self.sums += other.sums
        self.counts += other.counts
        return self

    @classmethod
    def unpack(cls, means: bytes, counts: bytes) -> Self:
        """The inverse of `pack`."""
        steps = np.frombuffer(counts, "<u2").reshape(CURVE_SHAPE).astype(np.int64)
        return cls(np.nan_to_num(np.frombuffer(means, "<f4").reshape(CURVE_SHAPE)) * steps, steps)

    def pack(self) -> tuple[bytes, bytes]:
        """Means and counts. An hour holds far fewer than 65 536 steps."""
        return self.means.astype("<f4").tobytes(), self.counts.astype("<u2").tobytes()


def pack_samples(samples: Samples) -> bytes:
    """Times, then one channel after another, so that absent sensors deflate to nothing."""
    with np.errstate(over="ignore"):
        values = samples.values.T.astype("<f4")
    return zlib.compress(samples.time_s.astype("<f8").tobytes() + values.tobytes(), 1)


def unpack_samples(packed: bytes) -> Samples:
    """The inverse of `pack_samples`, to single precision."""
    content = zlib.decompress(packed)
    rows = len(content) // (8 + 4 * len(CHANNELS))
    values = np.frombuffer(content, "<f4", offset=8 * rows).reshape(len(CHANNELS), rows)
    time_s = np.frombuffer(content, "<f8", count=rows)
    return Samples(time_s.astype(np.float64), np.ascontiguousarray(values.T, dtype=np.float64))
