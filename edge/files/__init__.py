"""Recordings on disk, in our own format and vendors'."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from limbload.edge.files.recording import Recording, open_recording

__all__ = ["Recording", "open_recording"]


def __getattr__(name: str) -> Any:
    """Import the readers on first use, so that `text` alone costs little."""
    if name not in __all__:
        raise AttributeError(name)
    from limbload.edge.files import recording

    return getattr(recording, name)
