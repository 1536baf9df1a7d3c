"""One port, over a pty."""

import os
import time

import numpy as np
import pytest

from limbload.compile.errors import LimbloadError
from limbload.firmware_bridge.names import REPLAY_PROTOCOLS
from limbload.firmware_bridge.ports import PortSpec, SerialSource
from tests.support.devices import (
    Device,
    encoded,
    numbered,
    numbers_in,
    read_until,
    wait_for,
    without_clock,
)


def at_least(count):
    return lambda samples: len(samples) >= count


@pytest.mark.parametrize("protocol", REPLAY_PROTOCOLS)
def test_a_fast_sender_that_started_first_is_recognised_and_loses_nothing(protocol):
    sent = numbered(3000, start_s=7)
    header, frames = encoded(protocol, sent)
    with Device() as device:
        device.write(header + b"".join(frames[:10]))
        device.run(device.write, b"".join(frames[10:]))
        with SerialSource([PortSpec(device.path, "left_shin")]) as source:
            got = read_until(source, at_least(2999))
            (status,) = source.status()
            assert (source.sensors, source.identified) == (("left_shin",), True)
        assert device.received() == b""
    np.testing.assert_array_equal(numbers_in(got), np.arange(len(got)))
    np.testing.assert_allclose(got.time_s, sent.time_s[: len(got)], atol=1e-9)
    assert status.protocol == protocol.removesuffix("-text")
    assert status.rate_hz == pytest.approx(100)
    assert (status.problem, status.lost_samples, status.skipped_bytes) == (None, 0, 0)


def test_a_sensor_without_a_clock_is_timed_by_arrival():
    with Device() as device, SerialSource([PortSpec(device.path, "waist")]) as source:
        device.stream(without_clock(numbered(9000)), 50)
        got = read_until(source, at_least(50))
        assert not source.status()[0].has_clock
    np.testing.assert_array_equal(numbers_in(got, "waist"), np.arange(len(got)))
    assert 1 / np.diff(got.time_s).mean() == pytest.approx(50, rel=0.1)


def test_a_sender_without_a_clock_that_closes_at_once_still_delivers():
    with Device() as device, SerialSource([PortSpec(device.path, "waist")]) as source:
        device.write(b"".join(without_clock(numbered(1000))))
        wait_for(lambda: source.status()[0].received_bytes == 22_000)
        device.unplug()
        got = read_until(source, at_least(1000))
    np.testing.assert_allclose(got.time_s, np.arange(1000) / 100)


def test_the_baud_rate_is_found_by_listening():
    def as_a_uart_would(frames):
        noise = np.random.default_rng(0)
        for frame in frames:
            yield frame if device.baud == 921600 else noise.bytes(len(frame))

    with Device() as device, SerialSource([PortSpec(device.path, "left_shin")]) as source:
        device.stream(as_a_uart_would(encoded("xsens", numbered(9000))[1]), 100)
        read_until(source, at_least(10))
        assert (source.status()[0].baud, source.status()[0].protocol) == (921600, "xsens")
        assert device.received() == b""


def test_host_time_is_when_the_sample_was_taken():
    header, frames = encoded("text", numbered(9000, start_s=500))
    with Device() as device, SerialSource([PortSpec(device.path)]) as source:
        device.write(header)
        device.stream(frames, 100, start_s := time.monotonic())
        read_until(
            source,
            lambda got: (
                len(got) > 50
                and source.host_time_s(got.time_s[-1]) - start_s < got.time_s[-1] - 499.98
            ),
        )
        assert source.host_time_s(500.5) >= start_s + 0.49


@pytest.mark.parametrize(
    ("protocol", "spec", "message"),
    [
        ("xsens", {}, "does not say where it is worn"),
        ("xsens", {"role": "left_shin", "protocol": "text"}, "speaks xsens, not text"),
        ("xsens", {"role": "left_insole"}, "only an IMU, not left_insole"),
        ("text", {"role": "right_shin"}, "carries left_shin, not right_shin"),
    ],
)
@pytest.mark.parametrize("wait_for_ports", [False, True])
def test_a_stream_that_contradicts_its_description(protocol, spec, message, wait_for_ports):
    header, frames = encoded(protocol, numbered(20))
    with Device() as device:
        device.write(header + b"".join(frames))
        with SerialSource([PortSpec(device.path, **spec)], wait_for_ports=wait_for_ports) as source:
            if wait_for_ports:
                wait_for(lambda: message in (source.status()[0].problem or ""))
                assert not len(source.read(0))
            else:
                with pytest.raises(LimbloadError, match=message):
                    read_until(source, at_least(1))


def test_ports_that_cannot_be_opened(tmp_path, monkeypatch):
    def refusal(*devices):
        with pytest.raises(LimbloadError) as caught, SerialSource([*map(PortSpec, devices)]):
            pass
        return str(caught.value)

    (tmp_path / "walk.csv").touch()
    assert "No such port" in refusal(str(tmp_path / "absent"))
    assert "limbload analyze" in refusal(str(tmp_path / "walk.csv"))
    assert "1 to 5 ports" in refusal(*"abcdef")
    with Device(tmp_path / "link") as device:
        assert "given twice" in refusal(device.path, os.path.realpath(device.path))

        def forbid(*_):  # CI may run as root, whom no mode keeps out
            raise PermissionError(13, "Permission denied")

        with monkeypatch.context() as patch:
            patch.setattr(os, "open", forbid)
            assert "usermod -aG" in refusal(device.path)


def test_a_clock_that_stands_still_gives_way_to_the_rate():
    stuck = numbered(200)
    stuck.time_s[:] = 0
    frames = encoded("xsens", stuck)[1]
    with Device() as device, SerialSource([PortSpec(device.path, "waist", rate_hz=50)]) as source:
        device.write(b"".join(frames[:50]))
        read_until(source, at_least(50))
        device.write(b"".join(frames[50:]))
        np.testing.assert_allclose(np.diff(read_until(source, at_least(150)).time_s), 0.02)


def test_a_mapping_reads_an_openlogs_analogue_pin_too():
    line = b"01/01/2000,00:00:01.00,%d,0.00,1000.00,0.00,0.00,0.00,90.00,99.00,%d,\r\n"
    columns = "3=time_us,acc_xyz_mg,gyr_xyz_dps,-,force_n"
    with (
        Device() as device,
        SerialSource([PortSpec.parse(f"left_shin={device.path}", columns=columns)]) as source,
    ):
        device.stream([line % (number * 10_000, number) for number in range(30)], 100)
        got = read_until(source, at_least(20))
    np.testing.assert_allclose(got.time_s * 100, numbers_in(got, "left_insole"))
