"""From blocks of samples to estimates and the state of every sensor."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from limbload.compile.channels import Role, SensorSet
from limbload.compile.flags import Flag
from limbload.edge.estimation.results import Estimates, ModelIdentity, SensorStatus
from limbload.edge.live.reading import GONE_AFTER_S
from limbload.firmware_bridge.ports import PortStatus, SerialSource
from limbload.firmware_bridge.samples import Samples

if TYPE_CHECKING:
    from limbload.edge.estimation.estimator import Estimator


@dataclass(frozen=True, eq=False)
class Update:
    """One turn of the loop. `sensors` holds those that a port has announced or that have sent."""

    samples: Samples
    estimates: Estimates
    sensors: dict[Role, SensorStatus]
    ports: list[PortStatus]
    models: dict[SensorSet, ModelIdentity]


def estimate_live(
    blocks: Iterable[Samples], source: SerialSource, estimator: Estimator
) -> Iterator[Update]:
    """An update for each block, then one with what the estimator still held."""
    models = estimator.models
    heard_s = time.monotonic()

    def update(samples: Samples, estimates: Estimates) -> Update:
        announced = source.sensors
        sensors = {
            role: status
            for role, status in estimator.status().items()
            if status.samples or role in announced
        }
        # The estimator's clock is the sensors' own, so it cannot notice that all have stopped.
        if time.monotonic() - heard_s > GONE_AFTER_S:
            sensors = {
                role: replace(status, flags=Flag.SILENT, rate_hz=0.0)
                for role, status in sensors.items()
            }
        return Update(samples, estimates, sensors, source.status(), models)

    for block in blocks:
        estimates = estimator.process(block)
        if len(block):
            heard_s = time.monotonic()
        yield update(block, estimates)
    yield update(Samples.merge([]), estimator.finish())
