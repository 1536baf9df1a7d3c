"""What is on each port, how well it works, and what to mend. Only listens."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from serial.tools import list_ports

from limbload.compile.channels import GRAVITY_MPS2, GRID_RATE_HZ, MIN_RATE_HZ, Role
from limbload.compile.flags import Flag
from limbload.firmware_bridge.care import ranges
from limbload.firmware_bridge.care.probe import Probe, listen
from limbload.firmware_bridge.ports.connection import (
    PortUnavailable,
    busy_reason,
    holders,
    is_pty,
    stable_name,
)
from limbload.firmware_bridge.ports.port import TOO_SLOW
from limbload.firmware_bridge.ports.spec import PortSpec
from limbload.firmware_bridge.ports.status import PortStatus

_FIXED_RANGES = {
    "witmotion": (16, 2000),
    "witmotion-ble": (16, 2000),
    "ximu3": (24, 2000),
    "limbload": (16, 2000),
}
_NEEDED_G, _NEEDED_DPS = 8, 1000
_NOTABLE_LOSS_PERCENT = 1.0
_PI_UART = Path("/dev/serial0")
_RAISE_RATE = {
    "witmotion": "Run limbload configure, which also raises the factory's 9600 baud.",
    "witmotion-ble": "Run limbload configure.",
    "xsens": "Run limbload configure.",
    "ximu3": "Run limbload configure.",
    "openlog": "In its menu 1, set item 4 to 100.",
}
_OPENLOG_RANGES = "In its menu 3, set items 6 and 9 to 3 (±16 g and ±2000 °/s)."


@dataclass(frozen=True)
class SensorFinding:
    """`role` is None for a sensor that does not say where it is worn. Unknown figures are None."""

    role: Role | None
    rate_hz: float
    acc_range_g: int | None = None
    gyr_range_dps: int | None = None
    acc_peak_g: float | None = None
    gyr_peak_dps: float | None = None


@dataclass(frozen=True)
class PortFinding:
    status: PortStatus
    stable_name: str
    """What to give `--port`, so that it holds when the device is plugged in anew."""
    needs_role: bool = False
    sensors: list[SensorFinding] = field(default_factory=list)
    loss_percent: float | None = None
    mend: list[str] = field(default_factory=list)


def find_ports() -> tuple[list[str], list[str]]:
    """The ports that a sensor may be on, and the rest: consoles and a PC's built-in ports."""
    consoles = []
    with contextlib.suppress(OSError):
        consoles = Path("/proc/consoles").read_text().split()
    likely: list[str] = []
    others: list[str] = []
    for port in sorted(list_ports.comports()):
        plugged_in = port.vid is not None or port.name.startswith("rfcomm")
        suits = plugged_in or Path(port.device) == _PI_UART.resolve()
        (likely if suits and port.name not in consoles else others).append(port.device)
    return likely, others


def diagnose(specs: Sequence[PortSpec], seconds: float = 3.0) -> list[PortFinding]:
    """Listen to all the ports at once. One that another program is using is left alone."""
    probes = [Probe(spec) for spec in specs]
    taken = {}
    with contextlib.ExitStack() as stack:
        for probe in probes:
            stack.callback(probe.port.connection.close)
            path = Path(probe.port.spec.device)
            # Whatever feeds a pty may hold both of its ends.
            if not is_pty(path) and path.is_char_device() and holders(path):
                taken[probe] = busy_reason(path)
                continue
            with contextlib.suppress(PortUnavailable):
                probe.open()
        listen(probes, seconds)
        return [judge(probe, taken.get(probe)) for probe in probes]


def judge(probe: Probe, problem: str | None = None) -> PortFinding:
    status, samples, clock = probe.status, probe.samples, probe.port.clock
    name = str(stable_name(Path(status.device)))
    problem = problem or probe.port.listener.decoder.problem or status.problem
    mend = [problem] if problem and problem != TOO_SLOW else []
    if len(samples) < 3:
        return PortFinding(status, name, mend=mend or ["No samples arrive. Check its settings."])
    needs_role = probe.port.listener.decoder.unnamed and probe.port.spec.role is None
    sensors = []
    for role in samples.roles:
        times, readings = samples.sensor(role)
        rate_hz = _rate_hz(times) if clock.has_clock else clock.pacer.measured_hz or status.rate_hz
        named = None if needs_role else role
        if "insole" in role:
            sensors.append(SensorFinding(named, rate_hz))
        else:
            sensors.append(_imu(named, rate_hz, readings, status.protocol))
            mend += _mend_imu(sensors[-1], readings, status)
    mend += _mend_rate(min(sensor.rate_hz for sensor in sensors), status, samples.time_s)
    loss_percent = 100 * status.lost_samples / (status.samples + status.lost_samples)
    if loss_percent >= _NOTABLE_LOSS_PERCENT:
        mend.append(
            f"{loss_percent:.0f} % of the samples are lost. Check the cable or the radio link."
        )
    if status.raw_force and not probe.port.spec.calibration:
        mend.append("The insole needs a calibration to give newtons. Run limbload calibrate.")
    return PortFinding(status, name, needs_role, sensors, loss_percent, list(dict.fromkeys(mend)))


def _rate_hz(times: NDArray[np.float64]) -> float:
    """The mean rate between gaps. The median step alone would show a coarse clock's rounding."""
    steps = np.diff(times)
    if not steps.any():
        return 0.0
    return float(1 / steps[steps <= 1.6 * np.median(steps[steps > 0])].mean())


def _imu(
    role: Role | None, rate_hz: float, readings: NDArray[np.float64], protocol: str | None
) -> SensorFinding:
    acc_g, gyr_dps = readings[:, :3] / GRAVITY_MPS2, np.degrees(readings[:, 3:])
    acc_range, gyr_range = _FIXED_RANGES.get(protocol or "", (None, None))
    acc_range = (
        ranges.range_from_clipping(acc_g, ranges.ACC_RANGES_G)
        or acc_range
        or ranges.range_from_resolution(acc_g)
    )
    if not gyr_dps.size:
        return SensorFinding(role, rate_hz, acc_range, None, float(np.abs(acc_g).max()))
    gyr_range = ranges.range_from_clipping(gyr_dps, ranges.GYR_RANGES_DPS) or gyr_range
    peaks = float(np.abs(acc_g).max()), float(np.abs(gyr_dps).max())
    return SensorFinding(role, rate_hz, acc_range, gyr_range, *peaks)


def _mend_imu(
    sensor: SensorFinding, readings: NDArray[np.float64], status: PortStatus
) -> list[str]:
    narrow = []
    if sensor.acc_range_g and sensor.acc_range_g < _NEEDED_G:
        narrow.append(f"±{sensor.acc_range_g} g")
    if sensor.gyr_range_dps and sensor.gyr_range_dps < _NEEDED_DPS:
        narrow.append(f"±{sensor.gyr_range_dps} °/s")
    is_openlog = status.protocol == "openlog"
    mend = []
    if narrow:
        widen = _OPENLOG_RANGES if is_openlog else "Set ±16 g and ±2000 °/s."
        mend.append(f"A range of {' and '.join(narrow)} will clip in walking or running. {widen}")
    elif status.clipped_samples:
        mend += Flag.CLIPPED.reasons
    elif is_openlog and not sensor.acc_range_g and (sensor.acc_peak_g or 0) < 2.1:
        mend.append(f"If it still has the factory's ±2 g, it will clip. {_OPENLOG_RANGES}")
    gravity_g = np.median(np.linalg.norm(readings[:, :3], axis=1)) / GRAVITY_MPS2
    if gravity_g < 0.5:
        mend += (Flag.WRONG_UNITS if 0.08 < gravity_g < 0.13 else Flag.GRAVITY_REMOVED).reasons
    elif gravity_g > 5:
        mend += Flag.WRONG_UNITS.reasons
    return mend


def _mend_rate(rate_hz: float, status: PortStatus, times: NDArray[np.float64]) -> list[str]:
    mend = []
    if rate_hz < 0.97 * MIN_RATE_HZ:
        raise_it = _RAISE_RATE.get(status.protocol or "", "Raise it in the sketch.")
        mend.append(
            f"{rate_hz:.3g} Hz is too slow: {MIN_RATE_HZ} Hz is the least, and {GRID_RATE_HZ} Hz "
            f"is best. {raise_it}"
        )
    sample_bytes = (status.received_bytes - status.skipped_bytes) / len(np.unique(times))
    most_hz = (status.baud or 0) / 10 / sample_bytes
    # A device that beats this limit is on native USB, where the baud rate means nothing.
    if rate_hz / 1.1 < most_hz < 0.9 * GRID_RATE_HZ:
        needed_baud = round(sample_bytes * 10 * GRID_RATE_HZ, -3)
        mend.append(
            f"{status.baud} baud is too slow: it carries at most {most_hz:.0f} of these samples a "
            f"second. {GRID_RATE_HZ} Hz needs {needed_baud:.0f} baud."
        )
    return mend
