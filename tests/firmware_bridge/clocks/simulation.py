"""Five sensors with faulty clocks behind USB adapters, in simulated time.

`python -m tests.firmware_bridge.clocks.simulation` runs a whole day.
"""

import bisect
import random
from dataclasses import dataclass

import numpy as np

from limbload.compile.wire.decoder import CLOCK, INDEX, NO_ROWS, WIDTH, Decoder
from limbload.firmware_bridge.clocks.alignment import Timeline
from limbload.firmware_bridge.clocks.merging import Merger
from limbload.firmware_bridge.clocks.port import PortClock
from limbload.firmware_bridge.ports.source import READ_INTERVAL_S

DAY_S = 86400
BURST_S = 0.016
TRUE_TIME = 0  # carried in one of the channels


@dataclass
class Sensor:
    rate_hz: float
    drift: float
    first_stamp_s: float = 0.0
    wrap_s: float = np.inf
    restart_every_s: float = np.inf
    has_clock: bool = True

    def rows(self, start_s, end_s):
        """What it samples in that span of true time. Temperature swings its clock by 50 ppm."""

        def own_s(true_s):
            return true_s * (1 + self.drift) + 50e-6 * 600 * np.sin(true_s / 600)

        index = np.arange(*np.ceil(own_s(np.array([start_s, end_s])) * self.rate_hz))
        stamp_s = index / self.rate_hz
        true_s = stamp_s / (1 + self.drift)
        true_s += stamp_s - own_s(true_s)
        table = np.zeros((len(index), WIDTH))
        table[:, TRUE_TIME], table[:, INDEX] = true_s, index
        booting = (stamp_s > self.restart_every_s) & (stamp_s % self.restart_every_s < 0.7)
        stamp_s = (stamp_s % self.restart_every_s + self.first_stamp_s) % self.wrap_s
        table[:, CLOCK] = stamp_s if self.has_clock else np.nan
        return table[~booting]


FIVE = [
    Sensor(100, +0.003, first_stamp_s=86000, wrap_s=86400),
    Sensor(104, -0.003, first_stamp_s=4200, wrap_s=2**32 / 1e6),
    Sensor(50, +0.003, restart_every_s=1500),
    Sensor(200, -0.002, first_stamp_s=3, wrap_s=2**32 / 1e6, restart_every_s=20_000),
    Sensor(100, -0.003, has_clock=False),
]


class Described(Decoder):
    nominal_rates_hz = (100.0,)


class Adapter:
    """Holds a sensor's rows back until its next 16 ms tick."""

    def __init__(self, sensor, phase_s):
        self.sensor, self.phase_s = sensor, phase_s
        self.table, self.taken, self.delivered = NO_ROWS, 0, 0

    def load(self, start_s, end_s):
        self.table = np.concatenate([self.table[self.taken :], self.sensor.rows(start_s, end_s)])
        ticks = np.ceil((self.table[:, TRUE_TIME] - self.phase_s) / BURST_S)
        self.arrival_s, self.taken = (ticks * BURST_S + self.phase_s + 0.001).tolist(), 0

    def read(self, host_s):
        start, self.taken = self.taken, bisect.bisect(self.arrival_s, host_s, self.taken)
        self.delivered += self.taken - start
        return self.table[start : self.taken]


def simulate(sensors, seconds, seed=0):
    """The largest disagreement between sensors in each second, and the share of rows kept."""
    chance = random.Random(seed)
    timeline, merger = Timeline(), Merger(len(sensors))
    ports = [
        (Adapter(sensor, chance.uniform(0, BURST_S)), PortClock(None, timeline), Described())
        for sensor in sensors
    ]
    host_s, spreads, kept = 0.0, [], 0
    for start_s in range(0, seconds, 60):
        for adapter, _, decoder in ports:
            adapter.load(start_s, start_s + 60)
            decoder.wraps_s = (adapter.sensor.wrap_s,)
        merged = []
        while host_s < start_s + 60:
            for number, (adapter, clock, decoder) in enumerate(ports):
                if len(table := clock.stamp(adapter.read(host_s), host_s + 1000, decoder)):
                    merger.add(number, table, host_s + 0.5)
            if host_s > 4:
                merged.append(merger.release(host_s))
            pause_s = min(READ_INTERVAL_S, *(clock.longest_pause_s for _, clock, _ in ports))
            host_s += pause_s + chance.uniform(0, 0.002)
        table = np.concatenate(merged)
        assert (np.diff(table[:, CLOCK]) >= 0).all()
        kept += len(table)
        error_s = table[:, CLOCK] - table[:, TRUE_TIME]
        starts = np.flatnonzero(np.diff(table[:, CLOCK] // 1, prepend=-np.inf))
        spreads.append(np.maximum.reduceat(error_s, starts) - np.minimum.reduceat(error_s, starts))
    return np.concatenate(spreads), kept / sum(adapter.delivered for adapter, _, _ in ports)


if __name__ == "__main__":
    spread_s, share = simulate(FIVE, DAY_S)
    print(f"{share:.4%} of the rows kept; disagreement in ms:")
    for name, percentile in {"median": 50, "99.9 %": 99.9, "largest": 100}.items():
        print(f"  {name} {1000 * np.percentile(spread_s, percentile):.1f}")
