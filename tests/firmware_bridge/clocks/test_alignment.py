from dataclasses import replace

import pytest

from tests.firmware_bridge.clocks.simulation import FIVE, simulate


@pytest.mark.parametrize("seed", [0, 1])
def test_five_sensors_stay_within_10_ms_through_wraps_restarts_drift_and_bursts(seed):
    sensors = [*FIVE[:2], replace(FIVE[2], restart_every_s=170), *FIVE[3:]]
    spread_s, share_kept = simulate(sensors, 480, seed)
    assert spread_s.max() < 0.010
    assert share_kept > 0.998
