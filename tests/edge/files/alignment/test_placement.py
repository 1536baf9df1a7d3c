import numpy as np
import pytest

from limbload.compile.errors import LimbloadError
from limbload.edge.files import open_recording
from limbload.edge.simulation.walker import simulate_walk
from limbload.firmware_bridge.samples import Samples
from tests.support.recordings import write_recording

WALK = simulate_walk(60)
SHIN, INSOLE = ["right_shin"], ["right_insole"]


@pytest.fixture
def align(tmp_path):
    """Save each (samples, roles, clock offset) as a file, and open them together."""

    def open_parts(*parts, **options):
        paths = [write_recording(tmp_path / f"{n}.csv", *part) for n, part in enumerate(parts)]
        return open_recording(paths, **options)

    return open_parts


@pytest.mark.parametrize("offset_s", [-0.3, 12.345, 1.7e9])
def test_gait_aligns_files_that_start_and_stop_apart(align, offset_s):
    recording = align((WALK[700:], INSOLE, offset_s), (WALK[:5000], SHIN))
    (found,) = recording.notes["alignment"]
    assert found["offset_s"] == pytest.approx(-offset_s, abs=0.01)
    assert found["confidence"] > 0.9
    assert not recording.notes["warnings"]
    samples = recording.read()
    assert (np.diff(samples.time_s) >= 0).all()
    assert samples.sensor("right_insole")[0][0] == pytest.approx(7, abs=0.01)


def test_files_on_one_clock_are_not_moved(align):
    assert align((WALK, SHIN), (WALK, INSOLE)).notes["alignment"][0]["offset_s"] == 0


def test_two_shins_meet_through_a_pair_of_insoles(align):
    insoles = (WALK, ["left_insole", "right_insole"], 50)
    recording = align((WALK, ["left_shin"]), (WALK, SHIN, -8), insoles)
    offsets = sorted(entry["offset_s"] for entry in recording.notes["alignment"])
    assert offsets == pytest.approx([-50, 8], abs=0.01)


def test_drift_is_followed_through_a_long_walk(align):
    walk = simulate_walk(1500, sensors=SHIN + INSOLE, rate_hz=50)
    fast = Samples(walk.time_s * (1 + 150e-6), walk.values)
    recording = align((walk, SHIN), (fast, INSOLE, 33))
    np.testing.assert_allclose(recording.read().sensor("right_insole")[0], walk.time_s, atol=0.015)


def test_one_stomp_aligns_someone_who_stands(align):
    time_s = np.arange(1000) / 100
    shin = np.tile([0, 9.81, 0, 0, 0, 0.0], (1000, 1))
    shin[:, 1] += 60 * np.exp(-(((time_s - 4.01) / 0.01) ** 2))
    force = np.interp(time_s, [3.3, 3.5, 4.0, 4.03, 4.2], [350, 0, 0, 900, 350])
    recording = align(
        (Samples.from_sensor("right_shin", time_s, shin),),
        (Samples.from_sensor("right_insole", time_s + 77, force[:, None]),),
    )
    assert recording.notes["alignment"][0]["offset_s"] == pytest.approx(-77, abs=0.015)
    assert not recording.notes["warnings"]


def test_strides_that_are_all_alike_leave_doubt(align):
    walk = simulate_walk(30, variability=0)
    notes = align((walk, SHIN), (walk, INSOLE, 5)).notes
    assert notes["alignment"][0]["confidence"] < 0.5
    assert "doubtful" in notes["warnings"][0]


def test_another_walk_is_refused_unless_the_offset_is_given(align):
    parts = (WALK, SHIN), (simulate_walk(60, cadence_spm=85, seed=4), INSOLE)
    with pytest.raises(LimbloadError, match=r"share no steps.*--offset right_insole=SECONDS"):
        align(*parts)
    for role in (None, "right_insole"):
        recording = align(*parts, offsets_s={role: 2.5})
        assert recording.read().sensor("right_insole")[0][0] == 2.5


def test_an_offset_needs_a_file_to_shift(align):
    with pytest.raises(LimbloadError, match="no second file"):
        align((WALK,), offsets_s={None: 1.0})


def test_a_waist_keeps_a_clock_that_overlaps_and_else_starts_with_the_shin(align):
    assert align((WALK, SHIN), (WALK, ["waist"], 3)).notes["alignment"][0]["offset_s"] == 0
    notes = align((WALK, SHIN), (WALK, ["waist"], 900)).notes
    assert notes["alignment"][0]["offset_s"] == -900
    assert "start together" in notes["warnings"][0]


@pytest.mark.parametrize("walker", ["walker1", "walker2"])
def test_a_measured_shin_meets_the_treadmill_s_force(data, align, walker):
    strides = open_recording(data / f"worn/treadmill/{walker}.csv").read()[:1000]
    (found,) = align((strides, SHIN), (strides[150:], INSOLE, 41.27)).notes["alignment"]
    assert found["offset_s"] == pytest.approx(-41.27, abs=0.015)
