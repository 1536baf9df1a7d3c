"""The checks that every request passes first. What the page shows is health data."""

import re
import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from limbload.edge.web.address import parse_ip, short_hostname

_HOST_HEADER = re.compile(r"(\[[0-9a-f:.]+\]|[a-z0-9_.-]+)(:\d{1,5})?")
_COOKIE_LIFE_S = 400 * 86400  # the longest that browsers allow
_HEADERS = {
    "content-security-policy": "default-src 'self'; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'none'",
    "cache-control": "no-store",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
}


class Guard:
    """Refuses other hosts' names (DNS rebinding), other sites' pages, and a missing token.

    The token comes once in the link, as `?token=`, and from then on in a cookie.
    """

    def __init__(self, app: ASGIApp, token: str | None, port: int) -> None:
        self._app, self._token = app, token
        self._cookie = f"limbload_{port}"  # browsers share cookies between the ports of a host
        self._own_names = {short_hostname(), f"{short_hostname()}.local"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = HTTPConnection(scope)
        refusal = self._refusal(request)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                if refusal is None and self._is_token(request.query_params.get("token")):
                    headers.append(
                        "set-cookie",
                        f"{self._cookie}={self._token}; Path=/; Max-Age={_COOKIE_LIFE_S}; "
                        "HttpOnly; SameSite=Lax",
                    )
            await send(message)

        await (refusal or self._app)(scope, receive, send_with_headers)

    def _refusal(self, request: HTTPConnection) -> PlainTextResponse | None:
        host = request.headers.get("host", "").lower()
        if not self._is_own(host):
            return PlainTextResponse("Unknown host name. Use the link that limbload printed.", 400)
        origin = request.headers.get("origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return PlainTextResponse("Pages from other sites may not use this server.", 403)
        shown = (request.query_params.get("token"), request.cookies.get(self._cookie))
        if self._token is not None and not any(map(self._is_token, shown)):
            return PlainTextResponse(
                "This page needs its token. Open the whole link that limbload printed.", 403
            )
        return None

    def _is_own(self, host: str) -> bool:
        # Any port will do, since a tunnel may change it.
        match = _HOST_HEADER.fullmatch(host)
        if match is None:
            return False
        ip = parse_ip(match[1])
        if self._token is None:
            return ip is not None and ip.is_loopback
        return ip is not None or match[1] in self._own_names

    def _is_token(self, shown: str | None) -> bool:
        if shown is None or self._token is None:
            return False
        return secrets.compare_digest(shown.encode(errors="replace"), self._token.encode())
