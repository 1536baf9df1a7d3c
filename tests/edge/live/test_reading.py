import time

import numpy as np
import pytest

from limbload.edge.live import reading
from limbload.edge.live.reading import read_blocks
from limbload.edge.live.stop import StopSignal
from limbload.edge.simulation.walker import Walker, simulate_walk
from limbload.firmware_bridge.ports import PortSpec, SerialSource
from limbload.firmware_bridge.samples import Samples
from tests.edge.live.support import device


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "_FIRST_SAMPLE_WITHIN_S", 60)

    def read(blocks, seconds, speed):
        link = tmp_path / "port"
        with device(blocks, link, speed), SerialSource([PortSpec(str(link))]) as source:
            return Samples.merge(list(read_blocks(source, StopSignal(), seconds)))

    return read


def test_seconds_count_on_the_sensors_clock_from_its_first_sample(read):
    late = (Samples(block.time_s + 5000, block.values) for block in Walker().blocks(block_s=5))
    np.testing.assert_allclose(read(late, 20, speed=100).time_s, 5000 + np.arange(2000) / 100)


def test_a_slow_sensor_is_waited_for(read, monkeypatch):
    monkeypatch.setattr(reading, "GONE_AFTER_S", 30)
    assert len(read([simulate_walk(5)], 0.3, speed=0.3)) == 30


def test_a_recording_of_just_that_length_ends_it_at_once(read):
    started_s = time.monotonic()
    assert len(read([simulate_walk(200, sensors=["waist"])], 200, speed=1000)) == 20_000
    assert time.monotonic() - started_s < 200


def test_when_the_sensor_has_gone_the_computers_clock_counts(read):
    started_s = time.monotonic()
    assert len(read([simulate_walk(0.5)], 2, speed=100)) == 50
    assert time.monotonic() - started_s >= 2
