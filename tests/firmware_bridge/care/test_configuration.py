"""Configuration, against small models of the sensors that follow their makers' manuals."""

import time

import pytest

from limbload.compile.errors import LimbloadError
from limbload.firmware_bridge.care import configuration
from limbload.firmware_bridge.ports import PortSpec
from tests.support.commands import run
from tests.support.devices import Device, encoded, numbered, wait_for


class Sensor:
    """Streams at `rate_hz`, and obeys the commands in `script` when they come in order."""

    def __init__(self, device, protocol, script, rate_hz, baud=None):
        self.device, self.protocol, self.script = device, protocol, list(script)
        self.rate_hz, self.baud, self.heard = rate_hz, baud, b""
        device.run(self.live)

    def live(self):
        sample, start_s, unread, tick = numbered(1), time.monotonic(), b"", 0
        while self.device.plugged_in:
            understood = self.baud in (None, self.device.baud)
            received = self.device.received()
            self.heard += received
            unread += received if understood else b""
            if self.script and self.script[0][0] in unread:
                command, reply, changes = self.script.pop(0)
                unread = unread.partition(command)[2]
                vars(self).update(changes)
                self.device.write(reply)
            while tick < (time.monotonic() - start_s) * 100:
                tick += 1
                if self.rate_hz and tick % (100 // self.rate_hz) == 0:
                    sample.time_s[0] = tick / 100
                    frame = encoded(self.protocol, sample)[1][0]
                    self.device.write(frame if understood else b"\xfe" * len(frame))
            time.sleep(0.002)


def hexed(*steps):
    return [(bytes.fromhex(ask), bytes.fromhex(reply), changes) for ask, reply, changes in steps]


OUTPUTS = "14 1020FFFF 1060FFFF 40200064 80200064 E020FFFF"
XSENS = hexed(
    ("FAFF3000D1", "FAFF3100D0", {"rate_hz": 0}),
    (f"FAFFC0 {OUTPUTS} CB", f"FAFFC1 {OUTPUTS} CA", {}),
    ("FAFF1000F1", "FAFF1100F0", {"rate_hz": 100}),
)
WITMOTION = hexed(
    ("FFAA6988B5 FFAA020700", "", {}),
    ("FFAA6988B5 FFAA040600", "", {"baud": 115200}),
    ("FFAA6988B5 FFAA030900", "", {"rate_hz": 100}),
    ("FFAA6988B5 FFAA1F0300", "", {}),
    ("FFAA6988B5 FFAA000000", "", {}),
)
XIMU3 = [
    (b'{"inertial_message_rate_divisor":4}\n', b'{"inertialMessageRateDivisor":4}\n', {}),
    (b'{"binary_mode_enabled":true}\n', b'{"binary_mode_enabled":true}\n', {}),
    (b'{"usb_data_messages_enabled":true}\n', b'{"usb_data_messages_enabled":true}\n', {}),
    (b'{"apply":null}\n', b'{"apply":null}\n', {"rate_hz": 100}),
]


@pytest.fixture(autouse=True)
def brief_measurement(monkeypatch):
    monkeypatch.setattr(configuration, "_MEASURE_S", 0.5)


@pytest.mark.parametrize(
    ("protocol", "script", "baud"),
    [("xsens", XSENS, None), ("witmotion", WITMOTION, 9600), ("ximu3", XIMU3, None)],
)
def test_a_slow_sensor_ends_at_100_hz(protocol, script, baud):
    with Device() as device:
        sensor = Sensor(device, protocol, script, 20, baud)
        finding = configuration.configure(PortSpec(device.path), lambda changes: True)
    assert not sensor.script
    assert finding.sensors[0].rate_hz == pytest.approx(100)
    assert finding.status.baud == 115200


def test_nothing_is_sent_without_consent():
    with Device() as device:
        sensor = Sensor(device, "xsens", XSENS, 50)
        done = run("configure", "--port", device.path, input="n\n")
    assert "in place of its present outputs" in done.stderr
    assert sensor.heard == b""


def test_an_xsens_that_refuses_the_list_is_left_measuring(monkeypatch):
    monkeypatch.setattr(configuration, "_REPLY_S", 0.3)
    with Device() as device:
        sensor = Sensor(device, "xsens", [XSENS[0], XSENS[2]], 50)
        with pytest.raises(LimbloadError, match="did not confirm the output list"):
            configuration.configure(PortSpec(device.path), lambda changes: True)
        wait_for(lambda: sensor.rate_hz)


@pytest.mark.parametrize(
    ("protocol", "message", "sent"),
    [("witmotion-ble", "but 20 samples a second", True), ("openlog", "take commands", False)],
)
def test_no_success_is_claimed_without_the_rate(protocol, message, sent):
    with Device() as device:
        sensor = Sensor(device, protocol, [], 20)
        with pytest.raises(LimbloadError, match=message):
            configuration.configure(PortSpec(device.path), lambda changes: True)
    assert bool(sensor.heard) == sent
