import signal

import pytest

from limbload.edge.live import stop as stop_module
from limbload.edge.live.stop import StopSignal


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_only_asks_and_the_handler_is_put_back(number):
    before = signal.getsignal(number)
    with StopSignal() as stop:
        assert not stop.requested
        signal.raise_signal(number)
        assert stop.requested
    assert signal.getsignal(number) is before


def test_only_a_late_second_ctrl_c_interrupts(monkeypatch):
    with StopSignal():
        monkeypatch.setattr(stop_module, "_IMPATIENT_AFTER_S", 60)
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        monkeypatch.setattr(stop_module, "_IMPATIENT_AFTER_S", 0)
        signal.raise_signal(signal.SIGTERM)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(("handler", "stops"), [(signal.SIG_DFL, True), (signal.SIG_IGN, False)])
def test_a_hang_up_stops_unless_under_nohup(handler, stops):
    before = signal.signal(signal.SIGHUP, handler)
    with StopSignal() as stop:
        signal.raise_signal(signal.SIGHUP)
    signal.signal(signal.SIGHUP, before)
    assert stop.requested == stops
