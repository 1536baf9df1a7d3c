from dataclasses import replace

import numpy as np
import pytest

from limbload.firmware_bridge.clocks.arrival import ArrivalLine
from tests.firmware_bridge.clocks.simulation import FIVE, simulate


@pytest.mark.parametrize("seed", [0, 1])
def test_five_sensors_stay_within_10_ms_through_wraps_restarts_drift_and_bursts(seed):
    sensors = [*FIVE[:2], replace(FIVE[2], restart_every_s=170), *FIVE[3:]]
    spread_s, share_kept = simulate(sensors, 480, seed)
    assert spread_s.max() < 0.010
    assert share_kept > 0.998


def test_a_stall_of_the_host_moves_no_offset_but_a_lasting_delay_does():
    line = ArrivalLine()
    for device_s in np.arange(0, 30, 0.1):
        line.observe(device_s, device_s + 100)
    line.observe(31, 140)  # the start of a backlog
    assert line.lag_s(31) == pytest.approx(100)
    for device_s in np.arange(40, 44, 0.1):
        line.observe(device_s, device_s + 100.3)
    assert line.lag_s(44) == pytest.approx(100.3)
