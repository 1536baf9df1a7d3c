import math
import os
import time
from contextlib import ExitStack

import numpy as np
import pytest
import serial

from limbload.compile.channels import COP_COLUMNS
from limbload.compile.errors import LimbloadError
from limbload.edge.simulation.walker import simulate_walk
from limbload.firmware_bridge.ports import PortSpec, SerialSource
from limbload.firmware_bridge.replay import Replay
from tests.support.devices import encoded, numbered, playing, read_until, wait_for


def test_a_late_and_slow_pyserial_reader_gets_every_byte(tmp_path):
    samples = numbered(2000)
    header, frames = encoded("text", samples)
    expected = header + b"".join(frames)
    with playing([samples[:100], samples[100:]], tmp_path / "imu", speed=math.inf) as player:
        time.sleep(0.2)
        with serial.Serial(str(tmp_path / "imu"), timeout=30) as port:
            content = port.read(len(expected) - 500)
            time.sleep(1.3)  # longer than the replay lingers
            content += port.read(500)
        wait_for(lambda: not player.is_alive())
    assert content == expected
    assert not os.path.lexists(tmp_path / "imu")


def test_a_reader_that_returns_gets_the_header_and_the_present(tmp_path):
    samples = numbered(9000)
    header, frames = encoded("text", samples)
    with playing([samples[:100], samples[100:]], tmp_path / "imu"):
        numbers = []
        for _ in range(2):
            with serial.Serial(str(tmp_path / "imu"), timeout=30) as port:
                assert port.readline() == header
                numbers.append(frames.index(port.readline()))
            time.sleep(0.3)
    assert numbers[0] == 0
    assert numbers[1] > 20


def test_speed_paces_the_rows(tmp_path):
    samples = numbered(301)
    with playing([samples[:100], samples[100:]], tmp_path / "imu", protocol="xsens", speed=10):
        start_s = time.monotonic()
        with serial.Serial(str(tmp_path / "imu"), timeout=30) as port:
            assert port.read(301 * 54) == b"".join(encoded("xsens", samples)[1])
        assert time.monotonic() - start_s >= 0.3


def test_nothing_of_the_users_is_replaced_by_the_link(tmp_path):
    (tmp_path / "notes").write_text("mine")
    (tmp_path / "shortcut").symlink_to("notes")
    for name in ("notes", "shortcut"):
        with (
            pytest.raises(LimbloadError, match="another --link"),
            Replay([numbered(9)], tmp_path / name),
        ):
            pass
        assert (tmp_path / name).read_text() == "mine"


@pytest.mark.parametrize(
    ("blocks", "options", "message"),
    [
        ([], {}, "no samples"),
        ([numbered(9)], {"speed": 0}, "above 0"),
        ([numbered(9)], {"speed": math.nan}, "above 0"),
        ([numbered(9, "left_insole")], {"protocol": "xsens"}, "carries an IMU"),
    ],
)
def test_refusals(tmp_path, blocks, options, message):
    with pytest.raises(LimbloadError, match=message):
        Replay(blocks, tmp_path / "imu", **options)


@pytest.mark.parametrize("protocol", ["text", "limbload"])
def test_the_centre_of_pressure_comes_through_several_ports_even_if_it_starts_late(
    protocol, tmp_path
):
    walk = simulate_walk(12, centre_of_pressure=True)
    walk.values[:300, COP_COLUMNS["left_insole"]] = np.nan
    walk.values[:, COP_COLUMNS["right_insole"][1]] = 0.4
    links = {side: tmp_path / side for side in ("left", "right")}
    with ExitStack() as stack:
        for side, link in links.items():
            options = {"protocol": protocol, "sensors": [f"{side}_shin", f"{side}_insole"]}
            stack.enter_context(playing([walk[:200], walk[200:]], link, speed=50, **options))
        source = stack.enter_context(SerialSource([PortSpec(str(link)) for link in links.values()]))
        insoles = [f"{side}_insole" for side in links]
        got = read_until(
            source, lambda got: all(len(got.sensor(role)[0]) == len(walk) for role in insoles)
        )
    for role in insoles:
        assert np.isfinite(walk.centre_of_pressure(role)[:, 0]).sum() > 400
        np.testing.assert_allclose(np.diff(got.sensor(role)[0]), 0.01, atol=1e-6)
        np.testing.assert_allclose(
            got.centre_of_pressure(role), walk.centre_of_pressure(role), atol=1e-4
        )
