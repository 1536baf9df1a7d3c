import math
import os
import time

import pytest
import serial

from limbload.compile.errors import LimbloadError
from limbload.firmware_bridge.replay import Replay
from tests.support.devices import encoded, numbered, playing, wait_for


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
