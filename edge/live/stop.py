"""End a loop between two blocks, so that nothing is ever cut off half-written."""

import signal
import threading
import time
from types import FrameType
from typing import Any, Self

_IMPATIENT_AFTER_S = 2.0


class StopSignal:
    """While this is open, Ctrl-C, SIGTERM and a closed terminal only set `requested`.

    A further Ctrl-C two seconds later raises KeyboardInterrupt, in case the loop has hung.
    """

    def __init__(self) -> None:
        self._requested_at_s: float | None = None
        self._previous: dict[int, Any] = {}

    @property
    def requested(self) -> bool:
        return self._requested_at_s is not None

    def request(self) -> None:
        if self._requested_at_s is None:
            self._requested_at_s = time.monotonic()

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            numbers = [signal.SIGINT, signal.SIGTERM]
            if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup means: carry on
                numbers.append(signal.SIGHUP)
            self._previous = {number: signal.signal(number, self._handle) for number in numbers}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def _handle(self, number: int, _: FrameType | None) -> None:
        since_s = self._requested_at_s
        if number == signal.SIGINT and since_s and time.monotonic() - since_s > _IMPATIENT_AFTER_S:
            raise KeyboardInterrupt
        self.request()
