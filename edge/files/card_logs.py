"""A sensor's memory-card log, which holds the same bytes that it would send down a wire."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Final

import numpy as np
from numpy.typing import NDArray

from limbload.compile.channels import CHANNELS
from limbload.edge.files.problems import NO_RATE, OTHER_QUANTITY, UnusableFile
from limbload.edge.files.streams import Block, Kind, SensorFile, Stream, Tally
from limbload.edge.files.text import raw_chunks
from limbload.firmware_bridge.protocols import CLOCK, INDEX, VALUES, open_decoder, recognise

_CHUNK_BYTES: Final = 1 << 16
# Logs do not say where they were worn, so they are decoded into any one leg's channels.
_PLACES: Final[dict[Kind, list[int]]] = {
    kind: [i for i, name in enumerate(CHANNELS) if name.startswith("left") and kind in name]
    for kind in ("acc", "gyr")
}


@dataclass
class CardLog(SensorFile):
    protocol: str
    rate_hz: float | None
    """Set if the log has no clock."""

    def read(self, streams: Sequence[Stream], tally: Tally) -> Iterator[Block]:
        places = [place for stream in streams for place in _PLACES[stream.kind]]
        for table in _tables(self.path, self.protocol, tally):
            time_s = table[:, INDEX] / self.rate_hz if self.rate_hz else table[:, CLOCK]
            yield Block(time_s, table[:, VALUES][:, places]).rows(np.isfinite(time_s))


def open_card_log(path: Path, start: bytes, rate_hz: float | None) -> CardLog | None:
    """None if `start`, the file's first bytes, is in no wire protocol."""
    protocol = recognise(start)
    if protocol is None or protocol in ("text", "limbload"):
        return None
    head = next(filter(len, _tables(path, protocol, Tally())), None)
    if head is None:
        raise UnusableFile(path, OTHER_QUANTITY)
    has_clock = len(np.unique(head[np.isfinite(head[:, CLOCK]), CLOCK])) > 1
    if not has_clock and not rate_hz:
        raise UnusableFile(path, NO_RATE)
    streams = [
        Stream(sensor="", kind=kind)
        for kind, places in _PLACES.items()
        if np.isfinite(head[:, VALUES][:, places]).any()
    ]
    vendor = protocol.partition("-")[0]
    return CardLog(path, f"{vendor}_log", streams, [], protocol, None if has_clock else rate_hz)


def _tables(path: Path, protocol: str, tally: Tally) -> Iterator[NDArray[np.float64]]:
    decoder = open_decoder(protocol, "left_shin")
    for chunk in chain(raw_chunks(path, _CHUNK_BYTES, tally.advance), [b""]):
        yield decoder.feed(chunk) if chunk else decoder.finish()
        tally.unreadable_rows = decoder.damaged
