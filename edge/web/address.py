"""Where the page is served, and whether it needs a token there."""

import errno
import fcntl
import ipaddress
import os
import re
import secrets
import socket
import struct
from dataclasses import dataclass
from pathlib import Path

from limbload.compile.errors import LimbloadError
from limbload.edge.atomic import replacing

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8750
_STALLED_CONNECTION_MS = 30_000
_SIOCGIFADDR = 0x8915

IpAddress = ipaddress.IPv4Address | ipaddress.IPv6Address


def parse_ip(host: str) -> IpAddress | None:
    """The address that `host` spells, or None if it is a name that would have to be looked up."""
    try:
        return ipaddress.ip_address(DEFAULT_HOST if host == "localhost" else host.strip("[]"))
    except ValueError:
        return None


@dataclass(frozen=True)
class WebAddress:
    """Port 0 takes any free port. A token lasts for one run, unless `token_file` keeps it."""

    host: str = DEFAULT_HOST
    port: int = DEFAULT_PORT
    token_file: Path | None = None
    token_on_loopback: bool = False

    def __post_init__(self) -> None:
        if parse_ip(self.host) is None:
            raise LimbloadError(
                f"The web host {self.host!r} is not an IP address. Use 127.0.0.1 for this device "
                "alone, or 0.0.0.0 to let a phone on the same network in."
            )
        if not 0 <= self.port <= 65535:
            raise LimbloadError(f"The web port must be 0 to 65535, not {self.port}.")

    @property
    def ip(self) -> IpAddress:
        ip = parse_ip(self.host)
        assert ip is not None
        return ip

    def make_token(self) -> str | None:
        """The token that browsers must show, or None where only this device can connect."""
        if self.ip.is_loopback and not self.token_on_loopback:
            return None
        if self.token_file is not None and self.token_file.exists():
            return _kept_token(self.token_file)
        token = secrets.token_urlsafe(16)
        if self.token_file is not None:
            with replacing(self.token_file) as scratch:
                scratch.touch(mode=0o600)
                scratch.write_text(f"{token}\n")
        return token

    def listen(self) -> socket.socket:
        family = socket.AF_INET6 if self.ip.version == 6 else socket.AF_INET
        try:
            listener = socket.create_server((str(self.ip), self.port), family=family)
        except OSError as error:
            what = "host" if error.errno == errno.EADDRNOTAVAIL else "port"
            raise LimbloadError(
                f"The live page cannot listen on {self.host} port {self.port}: "
                f"{os.strerror(error.errno or 0).lower()}. Choose another web {what}."
            ) from error
        # Connections inherit both: steps go out at once, and a stalled browser gives up its place.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if hasattr(socket, "TCP_USER_TIMEOUT"):
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _STALLED_CONNECTION_MS)
        return listener

    def url(self, port: int, token: str | None) -> str:
        """The link to open. For 0.0.0.0 it names this device as others on the network see it."""
        if self.ip.is_unspecified:
            host = (self.ip.version == 4 and _own_ipv4()) or f"{short_hostname()}.local"
        else:
            host = f"[{self.ip}]" if self.ip.version == 6 else str(self.ip)
        return f"http://{host}:{port}/" + (f"?token={token}" if token else "")


def short_hostname() -> str:
    return socket.gethostname().lower().partition(".")[0]


def _kept_token(path: Path) -> str:
    token = path.read_text(errors="replace").strip()
    if not re.fullmatch(r"[\w-]{22,200}", token, re.ASCII):
        raise LimbloadError(f"{path} holds no usable token. Delete it, and a new one is made.")
    return token


def _own_ipv4() -> str | None:
    """The first address of a network interface, asked of the kernel: nothing is sent."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        for _, name in socket.if_nameindex():
            try:
                reply = fcntl.ioctl(handle, _SIOCGIFADDR, struct.pack("256s", name.encode()))
            except OSError:
                continue
            if not (ip := ipaddress.IPv4Address(reply[20:24])).is_loopback:
                return str(ip)
    return None
