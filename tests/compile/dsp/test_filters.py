import numpy as np
import pytest
from scipy import signal

from limbload.compile.dsp.filters import SectionFilter, butterworth
from limbload.compile.errors import LimbloadError


@pytest.mark.parametrize("order", [2, 4, 6, 8])
@pytest.mark.parametrize("cutoff_hz", [0.5, 12, 40])
def test_the_design_responds_as_scipys(order, cutoff_hz):
    ours = signal.sosfreqz(butterworth(order, cutoff_hz, 100))[1]
    theirs = signal.sosfreqz(signal.butter(order, cutoff_hz, fs=100, output="sos"))[1]
    np.testing.assert_allclose(ours, theirs, atol=1e-9)


def test_chunks_filter_as_sosfilt_does_the_whole():
    rows = np.random.default_rng(0).normal(size=(500, 6))
    sos = signal.butter(4, 12, fs=100, output="sos")
    streaming = SectionFilter(sos, 6)
    found = np.vstack([streaming.process(part) for part in np.split(rows, [1, 2, 2, 77, 400])])
    np.testing.assert_allclose(found, signal.sosfilt(sos, rows, axis=0), rtol=0, atol=1e-13)


def test_a_block_of_the_wrong_shape_is_refused():
    with pytest.raises(LimbloadError, match="shape"):
        SectionFilter(butterworth(2, 12, 100), 6).process(np.zeros((4, 3)))
