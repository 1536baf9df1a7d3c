"""Tell systemd that the monitor is up and alive (the sd_notify protocol)."""

import os
import socket
import time
from contextlib import suppress

_BEAT_S = 5.0


class Watchdog:
    """Does nothing unless systemd started this process."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        allowed = os.environ.get("WATCHDOG_USEC", "")
        self._interval_s = min(_BEAT_S, int(allowed) / 3e6) if allowed.isdecimal() else _BEAT_S
        self._next_beat_s = 0.0

    def beat(self) -> None:
        """Call whenever all is well. systemd restarts the monitor if the beats stop."""
        if time.monotonic() >= self._next_beat_s:
            self._next_beat_s = time.monotonic() + self._interval_s
            self.send("WATCHDOG=1")

    def send(self, message: str) -> None:
        """One message, such as READY=1. Recording goes on whether or not it arrives."""
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
                link.sendto(message.encode(errors="replace"), socket.MSG_DONTWAIT, self._address)
