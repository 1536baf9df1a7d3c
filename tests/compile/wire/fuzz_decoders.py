"""Run by test_sanitized.py with the sanitized modules in the folder `argv[1]`."""

import random
import sys

import limbload.compile.wire

limbload.compile.wire.__path__.insert(0, sys.argv[1])

from limbload.compile.wire import clock, decoder  # noqa: E402
from limbload.firmware_bridge.protocols import open_decoder  # noqa: E402
from limbload.firmware_bridge.protocols.encoders import packet_frame, xbus_frame  # noqa: E402
from tests.support.devices import encoded, numbered  # noqa: E402

assert all(module.__file__.startswith(sys.argv[1]) for module in (clock, decoder))
random.seed(4)


def mutated(content):
    content = bytearray(content)
    for _ in range(random.randrange(6)):
        at = random.randrange(len(content) + 1)
        content[at : at + random.randrange(4)] = random.randbytes(random.randrange(4))
    return bytes(
        content[: random.randrange(len(content) + 1)] if random.random() < 0.3 else content
    )


def sealed(protocol, frame):
    """Damage under a good checksum, which reaches the code behind the check."""
    if protocol == "xsens":
        return xbus_frame(0x36, mutated(frame[4:-1]))
    if protocol == "limbload":
        head = bytes([1, random.randrange(8)]) + random.randbytes(7)
        return packet_frame(head + random.randbytes(random.choice([0, 4, 6, 12, 16, 20, 46, 240])))
    return mutated(frame)


rows = 0
for protocol in ("limbload", "xsens", "witmotion", "witmotion-ble", "ximu3", "ximu3-text"):
    frames = encoded(protocol, numbered(20))[1]
    for role in (None, "right_shin", "left_insole", "waist"):
        target = open_decoder(protocol.removesuffix("-text"), role)
        device_clock = clock.DeviceClock()
        for _ in range(2500):
            frame = random.choice(frames)
            makers = [frame * 3, mutated(frame), sealed(protocol, frame), random.randbytes(80)]
            table = target.feed(random.choice(makers))
            rows += len(table)
            if clock.count_stamped(table) == len(table):
                clock.rescale(device_clock.follow(table, rows, target.wraps_s), 1.003, 5)
            if random.random() < 0.1:
                rows += len(target.finish())
print(rows)
