import tracemalloc

import numpy as np
import pytest

from limbload.compile.channels import GRAVITY_MPS2, ROLES, SENSOR_SETS, SIDES
from limbload.compile.errors import LimbloadError
from limbload.edge import Estimator
from limbload.edge.simulation.walker import Walker, simulate_walk
from limbload.firmware_bridge.samples import Samples

ALIGNED = {role: np.eye(3) for role in ("left_shin", "right_shin", "waist")}


def test_block_length_changes_no_value():
    pieces = Samples.merge(list(Walker(seed=3).blocks(8, block_s=0.37)))
    whole = simulate_walk(8, seed=3)
    assert len(whole) == 800
    np.testing.assert_array_equal(pieces.time_s, whole.time_s)
    np.testing.assert_allclose(pieces.values, whole.values, atol=1e-8)


def test_only_the_named_sensors_are_worn():
    assert simulate_walk(1).roles == ROLES
    assert simulate_walk(1, sensors=["waist", "left_shin"]).roles == ("left_shin", "waist")


@pytest.mark.parametrize("asymmetry", [0, 0.2, -0.1])
def test_the_feet_carry_the_body_weight_in_the_stated_shares(asymmetry):
    walk = simulate_walk(120, mass_kg=82, asymmetry=asymmetry)
    left_n, right_n = (walk.sensor(f"{side}_insole")[1].mean() for side in SIDES)
    assert left_n + right_n == pytest.approx(82 * GRAVITY_MPS2, rel=0.01)
    assert left_n / right_n == pytest.approx(1 - asymmetry, abs=0.01)


@pytest.mark.parametrize("side", SIDES)
def test_true_stances_are_when_the_insole_is_loaded(side):
    walker = Walker(cadence_spm=96, rate_hz=1000, noise=0, sensors=[f"{side}_insole"])
    time_s, force_n = next(walker.blocks(20)).sensor(f"{side}_insole")
    edges = np.diff((force_n[:, 0] > 1).astype(int))
    contact_s, toe_off_s = walker.stances_s(side, 20).T
    np.testing.assert_allclose(time_s[1:][edges > 0][: len(contact_s)], contact_s, atol=0.002)
    assert max(np.abs(time_s[1:][edges < 0] - at_s).min() for at_s in toe_off_s) < 0.002
    assert np.diff(contact_s).mean() == pytest.approx(120 / 96, rel=0.01)
    assert 0.005 < np.diff(contact_s).std() / np.diff(contact_s).mean() < 0.04


def test_gyroscope_and_accelerometer_describe_one_rigid_motion():
    """Turned by the integrated gyroscope, a stride's mean acceleration is gravity alone."""
    walker = Walker(noise=0, variability=0, rate_hz=1000, cadence_spm=120, sensors=["left_shin"])
    _, readings = next(walker.blocks(1)).sensor("left_shin")
    attitude, total = np.eye(3), np.zeros(3)
    for acc, gyr in zip(readings[:, :3], readings[:, 3:], strict=True):
        total += attitude @ acc
        turn = np.cross(np.eye(3), gyr / 1000)
        attitude = attitude @ (np.eye(3) + turn + turn @ turn / 2)
    assert np.linalg.norm(total / 1000) == pytest.approx(GRAVITY_MPS2, rel=0.03)
    np.testing.assert_allclose(attitude, np.eye(3), atol=0.05)


def test_a_mounting_only_turns_the_readings():
    walker = Walker(noise=0, seed=5)
    turned = next(walker.blocks(3)).sensor("right_shin")[1]
    straight = simulate_walk(3, noise=0, seed=5, mountings=ALIGNED).sensor("right_shin")[1]
    mounting = walker.mountings["right_shin"]
    assert np.linalg.det(mounting) == pytest.approx(1)
    np.testing.assert_allclose(turned.reshape(-1, 3) @ mounting, straight.reshape(-1, 3), atol=1e-9)


def test_a_rest_is_quiet_standing_without_steps():
    walker = Walker(rests_s=[(5, 12)], mountings=ALIGNED, noise=0)
    standing = next(walker.blocks(20))[500:1200]
    at_rest = [0, GRAVITY_MPS2, 0, 0, 0, 0]
    assert np.abs(standing.sensor("left_shin")[1] - at_rest).max() < 0.01
    np.testing.assert_allclose(standing.sensor("right_insole")[1], 35 * GRAVITY_MPS2)
    stances_s = walker.stances_s("right", 20)
    assert len(stances_s) > 6
    assert not ((stances_s > 5) & (stances_s < 12)).any()


def test_an_endless_walk_needs_little_memory():
    tracemalloc.start()
    blocks = Walker().blocks(block_s=10)
    last = [next(blocks).time_s[-1] for _ in range(60)][-1]
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert last == pytest.approx(599.99)
    assert peak_bytes < 3e6


def test_an_impossible_walker_is_refused():
    with pytest.raises(LimbloadError, match="cadence must be 60 to 140"):
        Walker(cadence_spm=0)


@pytest.mark.parametrize("person", ["walker1", "walker2"])
def test_signal_sizes_are_those_of_measured_sensors(data, person):
    table = np.genfromtxt(data / f"worn/treadmill/{person}.csv", delimiter=",", names=True)
    real = Samples.from_columns(table["time_s"], {n: table[n] for n in table.dtype.names[1:]})

    def sizes(samples):
        shin, waist = (samples.sensor(role)[1] for role in ("right_shin", "waist"))
        norms = np.linalg.norm([shin[:, :3], shin[:, 3:], waist], axis=2)
        return np.percentile(norms, [50, 90], axis=1)

    np.testing.assert_allclose(sizes(simulate_walk(30)), sizes(real), rtol=0.3)


@pytest.mark.parametrize("use", SENSOR_SETS)
@pytest.mark.parametrize("cadence_spm", [90, 110, 125])
def test_models_trained_on_people_find_the_walk_ordinary(use, cadence_spm):
    walker = Walker(cadence_spm=cadence_spm, seed=cadence_spm)
    steps = Estimator(70, 1.75, use=use).process(next(walker.blocks(25))).steps
    settled = [step for step in steps if step.contact_s > 10]
    assert len(settled) == pytest.approx(14 * cadence_spm / 60, abs=2)
    for step in settled:
        assert (step.activity, step.flags.names) == ("walk", [])
        assert np.abs(walker.stances_s(step.side, 26)[:, 0] - step.contact_s).min() < 0.08
