"""What must hold for every protocol, whatever the bytes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from limbload.firmware_bridge.names import PROTOCOLS, REPLAY_PROTOCOLS
from limbload.firmware_bridge.protocols import CLOCK, DECODERS, VALUES, open_decoder, recognise
from tests.support.devices import encoded, numbered

SAMPLES = numbered(40, start_s=12.5)
STREAMS = {protocol: encoded(protocol, SAMPLES) for protocol in REPLAY_PROTOCOLS}
every_protocol = pytest.mark.parametrize("protocol", REPLAY_PROTOCOLS)
few = settings(max_examples=30)


def decoder_for(protocol):
    return open_decoder(protocol.removesuffix("-text"), "left_shin")


def decode(protocol, chunks):
    decoder = decoder_for(protocol)
    return np.concatenate([*map(decoder.feed, chunks), decoder.finish()])


def whole(protocol):
    header, frames = STREAMS[protocol]
    return header + b"".join(frames)


def test_the_names_on_offer_are_the_decoders():
    assert sorted(PROTOCOLS) == sorted(DECODERS)


@every_protocol
def test_what_is_encoded_is_recognised_and_decoded(protocol):
    table = decode(protocol, [whole(protocol)])
    assert recognise(whole(protocol)) == protocol.removesuffix("-text")
    tolerance = 0 if protocol == "text" else 0.0025  # half a count at ±16 g
    np.testing.assert_allclose(table[:, VALUES], SAMPLES.values, atol=tolerance, rtol=0)
    np.testing.assert_allclose(table[:, CLOCK], SAMPLES.time_s, atol=1e-9, rtol=0)


@every_protocol
@few
@given(noise=st.binary(max_size=300), at=st.integers(0, 800), size=st.integers(1, 97))
def test_chunking_changes_nothing(protocol, noise, at, size):
    content = whole(protocol)[:at] + noise + whole(protocol)[at:]
    chunks = [content[start : start + size] for start in range(0, len(content), size)]
    np.testing.assert_array_equal(decode(protocol, chunks), decode(protocol, [content]))


@every_protocol
@few
@given(data=st.data())
def test_back_in_step_after_any_bytes(protocol, data):
    header, frames = STREAMS[protocol]
    scraps = st.builds(
        lambda a, b: whole(protocol)[a : a + b], st.integers(0, 500), st.integers(1, 30)
    )
    noise = b"".join(data.draw(st.lists(st.binary(max_size=200) | scraps, max_size=8)))
    table = decode(protocol, [header, *frames[:10], noise, *frames[10:]])
    np.testing.assert_allclose(table[-28:, VALUES], SAMPLES.values[-28:], atol=0.0025)


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("filler", [b"7", b"\x55", b"\xfa\xff\x36\xff", b"\xc9\xdb", b"1,", b"a:"])
def test_memory_is_bounded_when_no_frame_ever_ends(protocol, filler):
    decoder = decoder_for(protocol)
    for _ in range(20):
        assert not len(decoder.feed(filler * 3000))
        assert decoder.pending_bytes <= 4097
    assert not decoder.confirmed


def test_noise_is_no_protocol():
    assert recognise(np.random.default_rng(1).bytes(1_000_000)) is None


@pytest.mark.parametrize("protocol", ["limbload", "xsens", "witmotion"])
def test_no_flipped_bit_gets_past_a_checksum(protocol):
    frames = STREAMS[protocol][1][:3]
    true_rows = decode(protocol, frames)[:, :6].tolist()
    for bit in range(8 * len(frames[1])):
        damaged = bytearray(frames[1])
        damaged[bit // 8] ^= 1 << bit % 8
        rows = decode(protocol, [frames[0], bytes(damaged), frames[2]])[:, :6].tolist()
        assert all(row in true_rows for row in rows)
