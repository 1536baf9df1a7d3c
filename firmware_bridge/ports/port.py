"""One port from bytes to calibrated rows on the timeline, with what went wrong on the way."""

import math

import numpy as np
from numpy.typing import NDArray

from limbload.compile.channels import MIN_RATE_HZ, ROLE_COLUMNS, ROLES, Role
from limbload.compile.wire.decoder import NO_ROWS
from limbload.firmware_bridge.calibration import INSOLES
from limbload.firmware_bridge.clocks.alignment import Timeline
from limbload.firmware_bridge.clocks.port import SETTLING_INTERVAL_S, PortClock
from limbload.firmware_bridge.ports.connection import FULL_READ_BYTES, Connection, PortUnavailable
from limbload.firmware_bridge.ports.listener import Listener
from limbload.firmware_bridge.ports.spec import PortSpec
from limbload.firmware_bridge.ports.status import PortStatus
from limbload.firmware_bridge.protocols.lines import LineDecoder

TOO_SLOW = f"It samples below {MIN_RATE_HZ} Hz. limbload doctor says how to raise its rate."
_RETRY_S, _BUSY_RETRY_S = 0.2, 0.8
_HURRIED_INTERVAL_S = 0.001
_FIRST_IMPRESSION_S = 0.3
_SILENT_AFTER_S = 3.0


class Port:
    """`keep_raw_force` lets uncalibrated conductance through, which only calibration wants."""

    def __init__(
        self,
        spec: PortSpec,
        timeline: Timeline | None,
        keep_raw_force: bool,
        needs_role: bool = True,
    ) -> None:
        self.spec = spec
        self.connection = Connection(spec.device, spec.baud)
        self.listener = Listener(spec)
        self.clock = PortClock(spec.rate_hz, timeline)
        self.carried: tuple[Role, ...] = ()
        """The sensors that this port could supply."""
        self.yielded: tuple[Role, ...] = ()
        """Those of them that another port supplies."""
        self.refusal: str | None = None
        self.first_heard_s = math.inf
        self.samples = self.dropped = 0
        self._keep_raw_force = keep_raw_force
        self._needs_role = needs_role
        self._reviewed: tuple[tuple[Role, ...], bool] = ((), False)
        self._uncalibrated: tuple[Role, ...] = ()
        self._unavailable: str | None = None
        self._retry_s = self._heard_s = self._sampled_s = -math.inf
        self._received_bytes = self._disconnects = self._times_busy = 0
        self._was_busy = False

    @property
    def roles(self) -> tuple[Role, ...]:
        return tuple(role for role in self.carried if role not in self.yielded)

    @property
    def is_identified(self) -> bool:
        return bool(self.carried or self._uncalibrated)

    def open(self, host_s: float) -> None:
        self._retry_s = host_s + _RETRY_S
        try:
            self.connection.open()
        except PortUnavailable as error:
            self._times_busy += error.busy and not self._was_busy
            self._was_busy = error.busy
            self._retry_s += _BUSY_RETRY_S * error.busy  # naming the holder means searching /proc
            if not (error.missing and self._disconnects):
                self._unavailable = error.reason
            raise
        self._unavailable, self._was_busy = None, False
        self._heard_s, self.first_heard_s = host_s, math.inf

    def should_reopen(self, host_s: float) -> bool:
        return not self.connection.is_open and host_s >= self._retry_s

    def receive(self, chunk: bytes, host_s: float) -> NDArray[np.float64]:
        """The rows that are ready. Call it without bytes too, as time passes."""
        table = NO_ROWS
        if chunk:
            self._received_bytes += len(chunk)
            self._heard_s, self.first_heard_s = host_s, min(self.first_heard_s, host_s)
            was_locked = self.listener.locked
            table = self.listener.feed(chunk, host_s)
            decoder = self.listener.decoder
            if not was_locked or (decoder.roles, decoder.raw_force) != self._reviewed:
                self._review()
        if not self.listener.locked and (
            baud := self.listener.next_baud(self.connection.baud, host_s)
        ):
            self.connection.set_baud(baud)
        return self._stamp(table, host_s)

    def longest_pause_s(self, last_read_bytes: int, host_s: float) -> float:
        """A pty's unread bytes vanish when it closes, so a fast sender is never kept waiting."""
        if last_read_bytes >= FULL_READ_BYTES:
            return 0.0
        if last_read_bytes and self.clock.outruns_host:
            return _HURRIED_INTERVAL_S
        if 0 <= host_s - self.first_heard_s < _FIRST_IMPRESSION_S:
            return SETTLING_INTERVAL_S
        sampling = host_s - self._sampled_s < _FIRST_IMPRESSION_S
        return self.clock.longest_pause_s if sampling else math.inf

    def lose(self, host_s: float) -> NDArray[np.float64]:
        """The device has gone: its last rows."""
        self.connection.close()
        self._disconnects += 1
        self._retry_s = host_s + _RETRY_S
        never_read = None if self.samples else self.listener.problem(host_s)
        self._unavailable = never_read or "Unplugged. Waiting for it to come back."
        return self.flush(host_s)

    def flush(self, host_s: float) -> NDArray[np.float64]:
        """The rows that were waiting for more bytes, or for their clock to settle."""
        table = self._stamp(self.listener.interrupt(), host_s)
        waiting = self.clock.interrupt(self.listener.decoder)
        self.samples += len(waiting)
        return np.concatenate([table, waiting])

    def status(self, host_s: float, late: int) -> PortStatus:
        decoder, device_clock = self.listener.decoder, self.clock.device
        lines = decoder if isinstance(decoder, LineDecoder) else None
        return PortStatus(
            device=self.spec.device,
            connected=self.connection.is_open,
            protocol=self.listener.protocol,
            baud=self.connection.baud,
            roles=self.roles,
            rate_hz=self._rate_hz(),
            problem=self._unavailable or self._problem(host_s),
            has_clock=self.clock.has_clock,
            raw_force=decoder.raw_force,
            received_bytes=self._received_bytes,
            samples=self.samples,
            lost_samples=max(decoder.lost, device_clock.missing),
            damaged_frames=decoder.damaged + device_clock.bad_stamps,
            skipped_bytes=decoder.skipped_bytes,
            chatter_lines=lines.chatter_lines if lines else 0,
            repeated_headers=lines.repeated_headers if lines else 0,
            clipped_samples=decoder.clipped,
            clock_restarts=device_clock.restarts,
            disconnects=self._disconnects,
            times_busy=self._times_busy,
            late_samples=late,
            dropped_samples=self.dropped,
        )

    def _review(self) -> None:
        """Work out what the stream carries, and whether that is what the user said."""
        self.refusal = self.listener.refusal
        decoder, role = self.listener.decoder, self.spec.role
        self._reviewed = (decoder.roles, decoder.raw_force)
        if not self.listener.locked or not (roles := decoder.roles):
            return
        if decoder.unnamed and role is None and self._needs_role:
            self.refusal = (
                f"The {self.listener.protocol} sensor does not say where it is worn. Give the port "
                f"as ROLE={self.spec.device}, where ROLE is one of {', '.join(ROLES)}."
            )
        elif role and role not in roles and not decoder.problem:
            named = "only an IMU" if decoder.unnamed else " and ".join(roles)
            self.refusal = f"It carries {named}, not {role}. Correct the ROLE= of this port."
        self._uncalibrated = tuple(
            insole for insole in INSOLES if insole in roles and not self._has_newtons(insole)
        )
        usable = () if self.refusal else roles
        self.carried = tuple(role for role in usable if role not in self._uncalibrated)

    def _has_newtons(self, insole: Role) -> bool:
        raw = self.listener.decoder.raw_force
        if calibration := self.spec.calibration.get(insole):
            return calibration.raw == raw
        return self._keep_raw_force or not raw

    def _stamp(self, table: NDArray[np.float64], host_s: float) -> NDArray[np.float64]:
        if self.refusal:
            return NO_ROWS
        if len(table):
            self._sampled_s = host_s
            for insole, calibration in self.spec.calibration.items():
                force = table[:, ROLE_COLUMNS[insole]]
                force -= calibration.zero
                force *= calibration.newtons_per_unit
            for role in self._uncalibrated:
                table[:, ROLE_COLUMNS[role]] = np.nan
        table = self.clock.stamp(table, host_s, self.listener.decoder)
        self.samples += len(table)
        return table

    def _rate_hz(self) -> float:
        if not self.clock.has_clock:
            return self.clock.pacer.rate_hz or 0.0
        return self.clock.device.rate_hz

    def _problem(self, host_s: float) -> str | None:
        if said := self.refusal or self.listener.problem(host_s):
            return said
        if host_s - self._heard_s > _SILENT_AFTER_S:
            return "Nothing arrives. Check the sensor's power, and its wires."
        if self._uncalibrated:
            return (
                f"{self._uncalibrated[0]} is left out, for it has no calibration that fits. "
                "Run limbload calibrate, and pass its file as --calibration."
            )
        if self.clock.pacer.assumed:
            return (
                "The samples have no clock and come faster than a sensor's would. "
                f"{self._rate_hz():g} Hz is assumed; give the true rate as --rate."
            )
        if 0 < self._rate_hz() < 0.97 * MIN_RATE_HZ:
            return TOO_SLOW
        if self.yielded and not self.roles:
            return f"Another port supplies {' and '.join(self.yielded)} too. Give each its ROLE=."
        return None
