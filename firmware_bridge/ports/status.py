"""How a port is doing."""

from dataclasses import dataclass

from limbload.compile.channels import Role


@dataclass(frozen=True)
class PortStatus:
    """One port now, and its totals since the source was opened.

    `problem` is a sentence with the cause and the mend, or None. `rate_hz` is 0 until known.
    """

    device: str
    connected: bool = False
    protocol: str | None = None
    baud: int | None = None
    roles: tuple[Role, ...] = ()
    rate_hz: float = 0.0
    problem: str | None = None
    has_clock: bool = False
    raw_force: bool = False
    """Whether the insole sends conductance, which only a calibration turns into newtons."""
    received_bytes: int = 0
    samples: int = 0
    lost_samples: int = 0
    """Missing by the device's counter or clock, or seen but damaged."""
    damaged_frames: int = 0
    skipped_bytes: int = 0
    """Damage, boot text, modem chatter and the start of a frame that was under way."""
    chatter_lines: int = 0
    repeated_headers: int = 0
    clipped_samples: int = 0
    """Known from the protocol. The estimator finds clipping from the signal as well."""
    clock_restarts: int = 0
    disconnects: int = 0
    times_busy: int = 0
    late_samples: int = 0
    """Left out because the other ports had moved on."""
    dropped_samples: int = 0
    """Left out because nothing read them in time."""
