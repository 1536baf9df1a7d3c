"""A web server on its own thread. The estimator's thread only ever hands things over to it."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import io
import socket
import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import segno
import uvicorn

from limbload.compile.channels import Role, SensorSet
from limbload.edge.estimation.results import Estimates, ModelIdentity, SensorStatus
from limbload.edge.web.address import WebAddress
from limbload.edge.web.app import MOST_BROWSERS, build_app
from limbload.edge.web.events import Broadcast, encode
from limbload.edge.web.gait.view import GaitView
from limbload.edge.web.guard import Guard
from limbload.edge.web.page import Page
from limbload.edge.web.status import describe_status

if TYPE_CHECKING:
    from limbload.firmware_bridge.ports import PortStatus

_MOST_WAITING_JOBS = 600
_LAST_EVENTS_S = 0.1
_SHUTDOWN_S = 5.0


class LiveServer:
    """Serves the gait page, or `page` in its place, for as long as it is open."""

    def __init__(
        self, address: WebAddress, *, simulated: bool = False, page: Page | None = None
    ) -> None:
        self._address, self._simulated = address, simulated
        self._broadcast = Broadcast()
        self._gait: GaitView | None = None
        if page is None:
            self._gait = GaitView(self._broadcast)
            page = self._gait.page
        self._app = build_app(page, self._broadcast)
        self._jobs: deque[Callable[[], None]] = deque(maxlen=_MOST_WAITING_JOBS)
        self._woken = False
        self._closing = asyncio.Event()

    def __enter__(self) -> Self:
        token = self._address.make_token()
        listener = self._address.listen()
        port = listener.getsockname()[1]
        self.url = self._address.url(port, token)
        config = uvicorn.Config(
            Guard(self._app, token, port),
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,  # it would hold the token
            proxy_headers=False,
            server_header=False,
            limit_concurrency=8 * MOST_BROWSERS,
        )
        config.load()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(
            target=self._run, args=(uvicorn.Server(config), listener), name="web", daemon=True
        )
        self._thread.start()
        self.publish(None, {}, [])
        return self

    def __exit__(self, *_: object) -> None:
        self._call_soon(self._closing.set)
        self._thread.join(_SHUTDOWN_S)

    def invitation(self, *, qr_code: bool = False) -> str:
        """The link, in words for a terminal. A phone can scan the code in place of typing it."""
        text = f"Live page: {self.url}"
        if qr_code and not self._address.ip.is_loopback:
            return f"{text}\n{_qr_text(self.url)}"
        return text

    def publish(
        self,
        estimates: Estimates | None,
        sensor_status: Mapping[Role, SensorStatus],
        port_status: Sequence[PortStatus],
        models: Mapping[SensorSet, ModelIdentity] | None = None,
    ) -> None:
        """Hand over what is new. With `models`, the page warns of outputs that say little."""

        def update() -> None:
            if self._gait is not None and estimates is not None:
                self._gait.update(estimates, models or {})
            status = describe_status(sensor_status, port_status, self._simulated)
            self._broadcast.keep("status", encode("status", status))

        self._hand_over(update)

    def show(self, topic: str, state: Any) -> None:
        """Set what browsers know of a topic, now and whenever they connect."""
        self._hand_over(functools.partial(self._broadcast.keep, topic, encode(topic, state)))

    def _hand_over(self, job: Callable[[], None]) -> None:
        # The loop's own queue has no limit, so it only ever holds one wake-up.
        self._jobs.append(job)
        if not self._woken:
            self._woken = True
            self._call_soon(self._do_jobs)

    def _call_soon(self, callback: Callable[[], None]) -> None:
        with contextlib.suppress(RuntimeError):  # a server that has ended must not end the caller
            self._loop.call_soon_threadsafe(callback)

    def _do_jobs(self) -> None:
        self._woken = False
        while self._jobs:
            self._jobs.popleft()()

    def _run(self, server: uvicorn.Server, listener: socket.socket) -> None:
        with listener, asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve(server, listener))

    async def _serve(self, server: uvicorn.Server, listener: socket.socket) -> None:
        serving = asyncio.create_task(server.serve([listener]))
        await self._closing.wait()
        self._broadcast.close()
        server.should_exit = True
        # uvicorn would wait for ever for a browser that has stopped reading.
        while not (await asyncio.wait([serving], timeout=_LAST_EVENTS_S))[0]:
            for connection in list(server.server_state.connections):
                connection.transport.abort()
        await serving


def _qr_text(url: str) -> str:
    """A QR code in block characters, light on a dark terminal."""
    drawing = io.StringIO()
    segno.make(url, micro=False).terminal(drawing, compact=True, border=2)
    return drawing.getvalue().rstrip("\n")
