"""Listen to ports for a few seconds, each by its own clock, without a thread."""

from __future__ import annotations

import math
import select
import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from limbload.compile.wire.decoder import CLOCK, NO_ROWS, VALUES
from limbload.firmware_bridge.ports.port import Port
from limbload.firmware_bridge.ports.spec import PortSpec
from limbload.firmware_bridge.ports.status import PortStatus
from limbload.firmware_bridge.samples import Samples

_SEARCH_S = 10.0  # time enough to try every baud rate
_WAKING_S = 3.5  # a board may restart when its port is opened
_MOST_ROWS = 100_000


class Probe:
    """A port that needs no role, and keeps what it hears."""

    def __init__(self, spec: PortSpec) -> None:
        self.port = Port(spec, None, keep_raw_force=True, needs_role=False)
        self._tables: list[NDArray[np.float64]] = []
        self._opened_s = self._understood_s = math.inf
        self._judged_s = 0.0

    def open(self) -> None:
        self._opened_s = time.monotonic()
        self.port.open(self._opened_s)

    @property
    def samples(self) -> Samples:
        table = np.concatenate([NO_ROWS, *self._tables])
        return Samples(table[:, CLOCK], table[:, VALUES])

    @property
    def status(self) -> PortStatus:
        return self.port.status(self._judged_s, late=0)

    def hear(self, readable: bool, now_s: float) -> None:
        chunk = self.port.connection.read() if readable else b""
        if chunk or not self.port.samples:  # what was heard is judged, not the silence after it
            self._judged_s = now_s
        self._tables.append(
            self.port.lose(now_s) if chunk is None else self.port.receive(chunk, now_s)
        )
        if self.port.listener.locked or self.port.listener.text_problem:
            self._understood_s = min(self._understood_s, now_s)

    def wants_more(self, seconds: float, now_s: float) -> bool:
        if not self.port.connection.is_open or self.port.samples > _MOST_ROWS:
            return False
        if math.isfinite(self._understood_s):
            return now_s < self._understood_s + seconds
        searching = math.isfinite(self.port.first_heard_s) and not self.port.spec.baud
        return now_s < self._opened_s + max(seconds, _SEARCH_S if searching else _WAKING_S)

    def finish(self) -> None:
        if self.port.listener.locked:
            self._tables.append(self.port.flush(self._judged_s))


def listen(probes: Sequence[Probe], seconds: float) -> None:
    """Hear each open probe for `seconds` after its protocol is known. Sends nothing."""
    while active := [probe for probe in probes if probe.wants_more(seconds, time.monotonic())]:
        readable = select.select([probe.port.connection for probe in active], [], [], 0.05)[0]
        for probe in active:
            probe.hear(probe.port.connection in readable, time.monotonic())
    for probe in probes:
        probe.finish()
