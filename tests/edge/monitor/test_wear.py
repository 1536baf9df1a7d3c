import numpy as np
import pytest

from limbload.edge.monitor.wear import Bouts, Wear
from limbload.firmware_bridge.samples import Samples
from tests.support.stores import step, walk


def waist(seconds, moving=(), start_s=0):
    time_s = start_s + np.arange(50 * seconds) / 50
    readings = np.random.default_rng(0).normal([0, 9.81, 0], 0.05, (len(time_s), 3))
    for begin_s, end_s in moving:
        readings[:, 0] += np.sin(12 * time_s) * ((time_s >= begin_s) & (time_s < end_s))
    return Samples.from_sensor("waist", time_s, readings)


def spans(samples, kind="worn", rows=500):
    wear = Wear(samples.time_s[0])
    for first in range(0, len(samples), rows):
        wear.add(samples[first : first + rows])
    return np.array([span[1:] for span in wear.take() if span.kind == kind])


def test_a_sensor_on_a_table_is_sending_but_not_worn_even_if_knocked():
    samples = waist(600, moving=[(100, 101), (400, 400.5)])
    assert len(spans(samples)) == 0
    assert spans(samples, "sending").tolist() == [[0, 599.98]]


@pytest.mark.parametrize("rows", [5, 500, 10**6])
def test_block_size_does_not_matter(rows):
    found = spans(waist(100, moving=[(10, 20), (60, 70)]), rows=rows)
    np.testing.assert_allclose(found, [[10, 70]], atol=1.2)


def test_sitting_still_counts_as_worn_but_half_an_hour_does_not():
    found = spans(waist(3700, moving=[(10, 20), (1500, 1510), (3600, 3620)]))
    np.testing.assert_allclose(found, [[10, 1510], [3600, 3620]], atol=1.2)


def test_time_without_data_is_not_wear_time():
    samples = Samples.merge([waist(20, [(0, 20)]), waist(20, [(100, 120)], start_s=100)])
    for kind in ("worn", "sending"):
        np.testing.assert_allclose(spans(samples, kind, rows=300), [[0, 20], [100, 120]], atol=1.2)


def test_real_people_at_rest_between_walks_count_as_worn(data):
    from limbload.edge.files import open_recording

    paths = sorted((data / "worn/daily").glob("*.csv"))[:3]
    assert paths
    for path in paths:
        samples = open_recording([path]).read()
        assert np.diff(spans(samples)).sum() > 0.7 * np.ptp(samples.time_s), path.name


def test_bouts_need_four_steps_and_end_at_a_pause():
    bouts = Bouts()
    assert bouts.add(walk(0, 3)) == []
    assert bouts.add([step(1.5), step(2), step(3, activity="other")]) == [(0, 2.6, 5)]
    assert bouts.add([*walk(10, 2), *walk(20, 4)]) == [(20, 22.1, 4)]
