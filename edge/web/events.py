"""Server-sent events in which the newest state wins, so a slow browser builds up no queue."""

import asyncio
import json
import math
from collections import deque
from collections.abc import AsyncIterator, Mapping
from typing import Any

import numpy as np

_MOST_PASSING_EVENTS = 20
_HEARTBEAT_S = 2.0
_HEARTBEAT = b"event: heartbeat\ndata: {}\n\n"


def encode(topic: str, state: Any) -> bytes:
    """One event. Arrays become lists, and numbers that are not finite become null."""
    return f"event: {topic}\ndata: {json.dumps(_plain(state), separators=(',', ':'))}\n\n".encode()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value


class _Listener:
    def __init__(self, states: dict[str, bytes]) -> None:
        self.states = dict(states)
        self.passing: deque[bytes] = deque(maxlen=_MOST_PASSING_EVENTS)
        self.news = asyncio.Event()

    def take(self) -> bytes:
        events = b"".join([*self.states.values(), *self.passing])
        self.states.clear()
        self.passing.clear()
        self.news.clear()
        return events


class Broadcast:
    """What each browser has yet to get. For use on the event loop's thread only."""

    def __init__(self) -> None:
        self._states: dict[str, bytes] = {}
        self._listeners: set[_Listener] = set()
        self._closed = False

    @property
    def listeners(self) -> int:
        return len(self._listeners)

    def keep(self, topic: str, event: bytes) -> None:
        """Replace a topic's state. Browsers that connect later get it too."""
        if self._states.get(topic) != event:
            self._states[topic] = event
            for listener in self._listeners:
                listener.states[topic] = event
                listener.news.set()

    def pass_on(self, event: bytes) -> None:
        """Send to those who listen now. One who falls behind loses the oldest."""
        for listener in self._listeners:
            listener.passing.append(event)
            listener.news.set()

    def close(self) -> None:
        self._closed = True
        for listener in self._listeners:
            listener.news.set()

    async def listen(self) -> AsyncIterator[bytes]:
        listener = _Listener(self._states)
        self._listeners.add(listener)
        try:
            while not self._closed:
                yield listener.take() or _HEARTBEAT
                try:
                    async with asyncio.timeout(_HEARTBEAT_S):
                        await listener.news.wait()
                except TimeoutError:
                    continue
            yield listener.take()
        finally:
            self._listeners.remove(listener)
