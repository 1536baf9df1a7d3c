"""The wire protocols by name. Nothing here does I/O, so card logs decode like ports."""

from limbload.compile.channels import Role
from limbload.compile.wire.decoder import CLOCK, INDEX, VALUES, Decoder
from limbload.compile.wire.packets import PacketDecoder
from limbload.compile.wire.witmotion import WitMotionBleDecoder, WitMotionDecoder
from limbload.compile.wire.ximu3 import Ximu3Decoder
from limbload.compile.wire.xsens import XsensDecoder
from limbload.firmware_bridge.columns import ColumnMapping
from limbload.firmware_bridge.protocols.openlog import OpenLogDecoder
from limbload.firmware_bridge.protocols.text import TextDecoder

__all__ = ["CLOCK", "DECODERS", "INDEX", "VALUES", "open_decoder", "recognise"]

# Best guarded first, so that a tie goes to the protocol that is hardest to match by chance.
DECODERS: dict[str, type[Decoder]] = {
    "limbload": PacketDecoder,
    "xsens": XsensDecoder,
    "witmotion": WitMotionDecoder,
    "witmotion-ble": WitMotionBleDecoder,
    "ximu3": Ximu3Decoder,
    "openlog": OpenLogDecoder,
    "text": TextDecoder,
}


def open_decoder(name: str, role: Role | None, mapping: ColumnMapping | None = None) -> Decoder:
    """`mapping` describes text lines; the other protocols have no use for it."""
    return TextDecoder(role, mapping) if name == "text" else DECODERS[name](role)


def recognise(content: bytes) -> str | None:
    """The protocol of a stream or a log, from some kilobytes of it."""
    for name in DECODERS:
        decoder = open_decoder(name, "left_shin")
        decoder.feed(content)
        if decoder.confirmed:
            return name
    return None
