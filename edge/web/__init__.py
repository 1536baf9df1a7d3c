"""The live page, served from the device with no outside assets."""

from typing import TYPE_CHECKING, Any

from limbload.edge.web.page import Page

if TYPE_CHECKING:
    from limbload.edge.web.server import LiveServer

__all__ = ["LiveServer", "Page"]


def __getattr__(name: str) -> Any:
    # Only the server needs the `web` extra, so an address or a page can be named without it.
    if name == "LiveServer":
        from limbload.edge.web.server import LiveServer

        return LiveServer
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
