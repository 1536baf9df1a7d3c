"""What `doctor` and `configure` print about a port."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from limbload.firmware_bridge.care.diagnosis import PortFinding, SensorFinding


def describe(finding: PortFinding) -> str:
    status = finding.status
    rows = []
    if status.protocol:
        clock = "with its own clock" if status.has_clock else "timed by arrival"
        rows.append(("protocol", f"{status.protocol} at {status.baud} baud, {clock}"))
    rows += [_sensor_row(sensor) for sensor in finding.sensors]
    if finding.loss_percent is not None:
        loss = f"{finding.loss_percent:.1f} % of {status.samples + status.lost_samples} samples"
        rows.append(("loss", f"{loss}, {status.damaged_frames} damaged frames"))
        role = "ROLE=" if finding.needs_role else ""
        rows.append(("use", f"--port {role}{finding.stable_name}"))
    rows += [("mend", sentence) for sentence in finding.mend or ["Nothing."]]
    return "\n".join([status.device, *(f"  {label:<13}{text}" for label, text in rows)])


def _sensor_row(sensor: SensorFinding) -> tuple[str, str]:
    parts = [f"{sensor.rate_hz:.1f} Hz"]
    for limit, peak, unit, decimals in (
        (sensor.acc_range_g, sensor.acc_peak_g, "g", 1),
        (sensor.gyr_range_dps, sensor.gyr_peak_dps, "°/s", 0),
    ):
        if peak is not None:
            seen = f"peak {peak:.{decimals}f} {unit}"
            parts.append(f"±{limit} {unit} ({seen})" if limit else f"{seen} (range unknown)")
    return sensor.role or ("insole" if sensor.acc_peak_g is None else "IMU"), ", ".join(parts)
