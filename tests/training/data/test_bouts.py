import numpy as np

from limbload.training.data.bouts import bouts_of
from limbload.training.data.trial import Contact, Trial

STRIDE_S = 1.1


def short_pass(seconds):
    """A motion that repeats but drifts, with force known only round one contact."""
    time_s = np.arange(round(100 * seconds)) / 100
    rate = np.sin(2 * np.pi * time_s / STRIDE_S) + 0.05 * time_s
    force = np.where((time_s > 0.1) & (time_s < 1.6), time_s, np.nan)
    signals = {"right_shin_gyr_z_radps": rate, "right_insole_force_n": force}
    contacts = (Contact("right", 0.5, 1.2),)
    return Trial(
        "set", "set/1", "pass", "walk", "control", "virtual", "", 70, 1.7, 1, contacts, signals
    )


def test_a_short_pass_repeats_at_its_stride_with_stance_as_recorded():
    trial = short_pass(1.9)
    (bout,) = bouts_of([trial])
    (scored,) = bout.scored
    np.testing.assert_allclose(np.diff([step.contact_s for step in bout.trial.contacts]), STRIDE_S)
    start = round(100 * scored.contact_s)
    for name, signal in trial.signals.items():
        looped = bout.trial.signals[name]
        np.testing.assert_allclose(looped[start : start + 70], signal[50:120], atol=1e-4)
        assert np.isfinite(looped).all()
    assert np.abs(np.diff(bout.trial.signals["right_shin_gyr_z_radps"])).max() < 0.07


def test_a_pass_shorter_than_a_stride_is_not_made_up():
    assert bouts_of([short_pass(1.1)]) == []
