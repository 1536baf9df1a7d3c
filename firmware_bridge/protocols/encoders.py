"""Samples as each device would send them, for `limbload replay`."""

import binascii
import math
import struct
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta

import numpy as np

from limbload.compile.channels import (
    CHANNELS,
    COP_COLUMNS,
    GRAVITY_MPS2,
    OPTIONAL_COLUMNS,
    ROLE_CHANNELS,
    ROLE_COLUMNS,
    ROLES,
    Role,
)
from limbload.compile.errors import LimbloadError
from limbload.compile.wire import packets, witmotion
from limbload.firmware_bridge.samples import Samples

_ImuFrame = Callable[[int, float, Sequence[float], Sequence[float]], bytes]
_OPENLOG_HEADER = b"rtcDate,rtcTime,micros,aX,aY,aZ,gX,gY,gZ,output_Hz,count,\r\n"
_MIDNIGHT = datetime(2000, 1, 1)


class Encoder:
    """Gives the bytes of each row, and the header that a reader needs before them."""

    header = b""

    def __init__(self, sensors: Sequence[Role]) -> None:
        self.sensors = tuple(role for role in ROLES if role in sensors)
        self._sent = 0

    def prepare(self, samples: Samples) -> bytes:
        """Make `header` fit these samples too. Returns it if it has changed."""
        return b""

    def encode(self, samples: Samples) -> list[bytes]:
        """One item for each row, empty if the protocol carries nothing of that row."""
        rows = zip(samples.time_s.tolist(), samples.values.tolist(), strict=True)
        new_header = self.prepare(samples)
        frames = [self._encode_row(time_s, values) for time_s, values in rows]
        if new_header:
            frames[0] = new_header + frames[0]
        return frames

    def _encode_row(self, time_s: float, values: list[float]) -> bytes:
        raise NotImplementedError


class TextEncoder(Encoder):
    """The recording CSV, with every digit that is needed to read back the same numbers."""

    def __init__(self, sensors: Sequence[Role]) -> None:
        super().__init__(sensors)
        names = [name for role in self.sensors for name in ROLE_CHANNELS[role]]
        self._columns = [CHANNELS.index(name) for name in names]
        self.header = ",".join(["time_s", *names]).encode() + b"\n"

    def prepare(self, samples: Samples) -> bytes:
        """An optional channel gets its column when it first has a value."""
        optional = [column for role in self.sensors for column in OPTIONAL_COLUMNS[role]]
        unsent = [column for column in optional if column not in self._columns]
        if not (added := [at for at in unsent if np.isfinite(samples.values[:, at]).any()]):
            return b""
        self._columns += added
        self.header = ",".join(["time_s", *(CHANNELS[at] for at in self._columns)]).encode() + b"\n"
        return self.header

    def _encode_row(self, time_s: float, values: list[float]) -> bytes:
        cells = [time_s, *(values[column] for column in self._columns)]
        return ",".join([repr(cell) if cell == cell else "" for cell in cells]).encode() + b"\n"


class PacketEncoder(Encoder):
    """Our own packets: one for each sensor of a row, of the earliest version that can hold it."""

    def _encode_row(self, time_s: float, values: list[float]) -> bytes:
        frames = b""
        for role in self.sensors:
            readings = values[ROLE_COLUMNS[role]]
            if not math.isfinite(sum(readings)):
                continue
            shares = [values[column] for column in COP_COLUMNS[role]]
            version = 2 if any(map(math.isfinite, shares)) else 1
            if len(readings) == 1:
                contents = b"\x04" + struct.pack("<f", *readings)
                contents += b"".join(map(_share_counts, shares)) if version == 2 else b""
            else:
                contents = b"\x03" if len(readings) == 6 else b"\x01"
                contents += _counts(readings[:3], packets.ACC_UNIT_MPS2)
                contents += _counts(readings[3:], packets.GYR_UNIT_RADPS)
            site, time_us = packets.SITES.index(role), round(time_s * 1e6) % 2**32
            head = struct.pack("<BBHI", version, site, self._sent % 2**16, time_us)
            frames += packet_frame(head + contents)
            self._sent += 1
        return frames


class ImuEncoder(Encoder):
    """A vendor's protocol, which carries one IMU: the first of `sensors`."""

    def __init__(self, sensors: Sequence[Role], protocol: str) -> None:
        super().__init__([role for role in ROLES if role in sensors and "insole" not in role][:1])
        if not self.sensors:
            raise LimbloadError(
                f"{protocol} carries an IMU, and there is none. Use text or limbload."
            )
        self._frame = _IMU_FRAMES[protocol]
        self.header = _OPENLOG_HEADER if protocol == "openlog" else b""

    def _encode_row(self, time_s: float, values: list[float]) -> bytes:
        readings = values[ROLE_COLUMNS[self.sensors[0]]]
        if not math.isfinite(sum(readings)):
            return b""
        self._sent += 1
        return self._frame(self._sent, time_s, readings[:3], readings[3:] or [0.0] * 3)


def open_encoder(protocol: str, sensors: Sequence[Role]) -> Encoder:
    if protocol in _IMU_FRAMES:
        return ImuEncoder(sensors, protocol)
    return {"text": TextEncoder, "limbload": PacketEncoder}[protocol](sensors)


def packet_frame(packet: bytes) -> bytes:
    """One of our packets with its CRC, stuffed by COBS and set between delimiters."""
    packet += struct.pack("<H", binascii.crc_hqx(packet, 0xFFFF))
    return b"\0" + b"".join(bytes([len(run) + 1]) + run for run in packet.split(b"\0")) + b"\0"


def xbus_frame(message_id: int, payload: bytes = b"") -> bytes:
    """An Xsens message with fewer than 255 bytes of payload."""
    body = bytes([0xFF, message_id, len(payload)]) + payload
    return b"\xfa" + body + bytes([-sum(body) % 256])


def _counts(readings: Iterable[float], unit: float) -> bytes:
    counts = [min(max(round(reading / unit), -32768), 32767) for reading in readings]
    return struct.pack(f"<{len(counts)}h", *counts)


def _share_counts(share: float) -> bytes:
    if not math.isfinite(share):
        return struct.pack("<h", packets.UNKNOWN_COP_COUNTS)
    return _counts([share], packets.COP_UNIT_SHARE)


def _xsens(count: int, time_s: float, acc: Sequence[float], gyr: Sequence[float]) -> bytes:
    items = (
        struct.pack(">HBH", 0x1020, 2, count % 2**16),
        struct.pack(">HBI", 0x1060, 4, round(time_s * 1e4) % 2**32),
        struct.pack(">HB3f", 0x4020, 12, *acc),
        struct.pack(">HB3f", 0x8020, 12, *gyr),
        struct.pack(">HBI", 0xE020, 4, 3),
    )
    return xbus_frame(0x36, b"".join(items))


def _date(time_s: float) -> datetime:
    return _MIDNIGHT + timedelta(milliseconds=round(time_s * 1000) % (99 * 365 * 86_400_000))


def _witmotion_stamp(time_s: float) -> bytes:
    date = _date(time_s)
    return struct.pack("<6BH", date.year - 2000, *date.timetuple()[1:6], date.microsecond // 1000)


def _witmotion(count: int, time_s: float, acc: Sequence[float], gyr: Sequence[float]) -> bytes:
    frames = (
        b"\x55\x50" + _witmotion_stamp(time_s),
        b"\x55\x51" + _counts(acc, witmotion.ACC_UNIT_MPS2) + bytes(2),
        b"\x55\x52" + _counts(gyr, witmotion.GYR_UNIT_RADPS) + bytes(2),
    )
    return b"".join(frame + bytes([sum(frame) % 256]) for frame in frames)


def _witmotion_ble(count: int, time_s: float, acc: Sequence[float], gyr: Sequence[float]) -> bytes:
    readings = _counts(acc, witmotion.ACC_UNIT_MPS2) + _counts(gyr, witmotion.GYR_UNIT_RADPS)
    return b"\x55\x61" + readings + bytes(6) + _witmotion_stamp(time_s)


def _ximu3_fields(time_s: float, acc: Sequence[float], gyr: Sequence[float]) -> list[float]:
    readings = [
        *np.clip(np.degrees(gyr), -2000, 2000),
        *np.clip(np.divide(acc, GRAVITY_MPS2), -24, 24),
    ]
    return [max(round(time_s * 1e6), 0), *readings]


def _ximu3(count: int, time_s: float, acc: Sequence[float], gyr: Sequence[float]) -> bytes:
    message = struct.pack("<BQ6f", 0xC9, *_ximu3_fields(time_s, acc, gyr))
    return message.replace(b"\xdb", b"\xdb\xdd").replace(b"\n", b"\xdb\xdc") + b"\n"


def _ximu3_text(count: int, time_s: float, acc: Sequence[float], gyr: Sequence[float]) -> bytes:
    return (b"I,%d" + b",%.4f" * 6 + b"\n") % tuple(_ximu3_fields(time_s, acc, gyr))


def _openlog(count: int, time_s: float, acc: Sequence[float], gyr: Sequence[float]) -> bytes:
    readings = [*(value * 1000 / GRAVITY_MPS2 for value in acc), *map(math.degrees, gyr)]
    mean_rate_hz = count / time_s if time_s > 0 else 0
    fields = [f"{_date(time_s):%m/%d/%Y,%H:%M:%S.%f}"[:-4], str(round(time_s * 1e6))]
    fields += [f"{value:.2f}" for value in (*readings, mean_rate_hz)]
    return f"{','.join(fields)},{count},\r\n".encode()


_IMU_FRAMES: dict[str, _ImuFrame] = {
    "xsens": _xsens,
    "witmotion": _witmotion,
    "witmotion-ble": _witmotion_ble,
    "ximu3": _ximu3,
    "ximu3-text": _ximu3_text,
    "openlog": _openlog,
}
