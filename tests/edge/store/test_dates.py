import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from limbload.compile.errors import LimbloadError
from limbload.edge.store.dates import local_zone_name, place, time_zone
from limbload.edge.store.reader import StoreReader
from tests.support.stores import DAY_S, session, step, utc, write_store

HOUR_S = 3600


def placed(*clocks):
    """When sessions of an hour each began. A clock that ends in ! was confirmed."""
    sessions = [session(clock.rstrip("!"), confirmed=clock.endswith("!")) for clock in clocks]
    starts = place(sessions, [HOUR_S] * len(clocks))
    return [f"{dt.datetime.fromtimestamp(start, dt.UTC):%Y-%m-%dT%H}" for start in starts]


def test_a_clock_that_fell_back_goes_after_the_session_before():
    assert placed("2026-03-02T10!", "2026-03-01T00") == ["2026-03-02T10", "2026-03-02T11"]
    assert placed("2026-03-02T10", "1970-01-01T00") == ["2026-03-02T10", "2026-03-02T11"]


def test_a_clock_that_was_never_set_goes_just_before_the_first_good_one():
    assert placed("1970-01-01T00", "1970-01-01T00", "2026-03-02T10") == [
        "2026-03-02T08",
        "2026-03-02T09",
        "2026-03-02T10",
    ]


def test_a_clock_in_the_future_gives_way_to_a_confirmed_one():
    assert placed("2036-01-01T00", "2026-03-02T10!") == ["2026-03-02T09", "2026-03-02T10"]


def test_clocks_that_are_in_order_are_left_alone():
    clocks = ["2026-03-01T08", "2026-03-02T10", "2026-04-01T00"]
    assert placed(clocks[0], f"{clocks[1]}!", clocks[2]) == clocks


@given(st.lists(st.tuples(st.floats(0, 1e10), st.booleans(), st.floats(0, 1e6)), max_size=8))
def test_sessions_never_overlap_whatever_their_clocks_said(runs):
    sessions = [session()._replace(clock_utc_s=at, clock_confirmed=ok) for at, ok, _ in runs]
    durations = [duration for *_, duration in runs]
    starts = place(sessions, durations)
    assert len(starts) == len(runs)
    assert (np.diff(starts) >= np.array(durations[:-1]) - 1e-3).all()


@pytest.mark.parametrize(
    ("midnight_utc", "hours"),
    [("2026-03-27T23:00", [24, 23, 24]), ("2026-10-23T22:00", [24, 25, 24])],
)
def test_daylight_saving_days_have_23_and_25_hours(tmp_path, midnight_utc, hours):
    steps = [step(HOUR_S * (hour + 0.5)) for hour in range(sum(hours))]
    worn = [(0, HOUR_S * sum(hours) - 1)]
    path = write_store(
        tmp_path / "s.db", steps, worn=worn, began=midnight_utc, zone="Europe/Amsterdam"
    )
    with StoreReader(path) as store:
        assert [day.totals.steps for day in store.days()] == hours
        assert [round(day.worn_s / HOUR_S) for day in store.days()] == hours
        times = [store.calendar.local(one.contact_s).timestamp() for one in store.steps()]
    assert times == [utc(midnight_utc) + one.contact_s for one in steps]


def test_dates_can_be_chosen_and_read_in_another_zone(tmp_path):
    path = write_store(tmp_path / "s.db", [step(day * DAY_S + HOUR_S) for day in range(5)])
    second = dt.date(2026, 3, 2)
    with StoreReader(path, since=second, until=second, timezone="-05:00") as store:
        assert [one.contact_s for one in store.steps()] == [2 * DAY_S + HOUR_S]
    with pytest.raises(LimbloadError, match="runs from 2026-03-01 to 2026-03-05"):
        StoreReader(path, since=dt.date(2027, 1, 1))


@pytest.mark.parametrize("name", ["Mars/Olympus", "../../etc", "", "+9900", "Europe"])
def test_an_unknown_zone_is_refused(name):
    with pytest.raises(LimbloadError, match="Unknown time zone"):
        time_zone(name)


def test_the_local_zone_is_kept_by_name(monkeypatch):
    monkeypatch.setenv("TZ", ":/usr/share/zoneinfo/Asia/Tokyo")
    assert local_zone_name() == "Asia/Tokyo"
