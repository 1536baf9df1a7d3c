"""What users have stored must open in every later release."""

import datetime as dt
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from limbload.compile.errors import LimbloadError
from limbload.compile.flags import Flag
from limbload.edge.store import schema
from limbload.edge.store.reader import StoreReader
from limbload.edge.store.records import Batch
from limbload.edge.store.writer import StoreWriter
from tests.support.stores import MODEL, query, session, step


@pytest.fixture
def version_1(tmp_path):
    path = tmp_path / "version_1.db"
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(Path(__file__).with_name("version_1.sql").read_text())
    return path


def test_version_1_steps(version_1):
    with StoreReader(version_1) as store:
        first, withheld, run = store.steps()
        assert store.calendar.local(first.contact_s).isoformat() == "2026-03-01T11:00:10+01:00"
        assert store.calendar.local(run.contact_s).isoformat() == "2026-03-03T11:01:00+01:00"
    assert (first.side, first.toe_off_s, first.model_id) == ("left", 10.65, "shin_insole-0123abcd")
    assert list(first.metrics.values()) == [1.1, 0.8, 0.9, 0.5, 0.4, 0.12, 0.35, 0.1, 0.15]
    assert first.intervals["knee_abduction_moment_peak_nm_kg"] == (0.25, 0.55)
    assert "loading_peak_bw" not in first.intervals
    assert (withheld.metrics, withheld.flags) == ({}, Flag.CLIPPED | Flag.GAP)
    assert (run.metrics, run.flags) == ({"loading_peak_bw": 2.4}, Flag.ATYPICAL_GAIT)


def test_version_1_days_curves_and_raw_samples(version_1):
    with StoreReader(version_1) as store:
        days = [(day.date, day.worn_s, day.totals.steps, day.bouts) for day in store.days()]
        assert [day.date_confirmed for day in store.days() if day.worn] == [True, False]
        ((*_, model, curves),) = store.curves()
        (samples,) = store.raw()
        assert store.quality() == [(0, "left_shin", 2, 30, 360_000, 4, 5)]
    assert days == [
        (dt.date(2026, 3, 1), 3600, 2, 1),
        (dt.date(2026, 3, 2), 0, 0, 0),
        (dt.date(2026, 3, 3), 1800, 1, 0),
    ]
    assert model.no_better_than_mean_curve["walk"] == ("knee_abduction_moment_peak_nm_kg",)
    assert (curves.means[0, 0], curves.counts[0, 0], np.isfinite(curves.means).sum()) == (1.5, 2, 1)
    assert samples.roles == ("right_insole",)
    assert samples.sensor("right_insole")[1].ravel().tolist() == [0, 700.5]


def test_version_1_can_be_added_to(version_1):
    with StoreWriter(version_1) as writer:
        assert (writer.end_s, writer.last_anchor_id) == (9001, 4)
        writer.write(Batch(session(start_s=9002), [MODEL], steps=[step(9003)]))
    assert query(version_1, "SELECT count(*) FROM steps") == [(4,)]


def test_an_upgraded_version_1_has_the_tables_of_a_new_store(version_1, tmp_path):
    paths = (version_1, tmp_path / "new.db")
    for path in paths:
        with StoreWriter(path):
            pass
    old, new = (query(path, "SELECT name, sql FROM sqlite_master ORDER BY name") for path in paths)
    assert old == new


def test_readers_upgrade_a_copy_and_the_writer_the_store(version_1, monkeypatch):
    change = "UPDATE info SET value = 'upgraded' WHERE name = 'label'"
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, change])
    before = version_1.read_bytes()
    with StoreReader(version_1) as store:
        assert (store.info["label"], len(list(store.steps()))) == ("upgraded", 3)
    assert version_1.read_bytes() == before
    with StoreWriter(version_1) as writer:
        assert writer.info["label"] == "upgraded"
    assert query(version_1, "PRAGMA user_version") == [(len(schema.MIGRATIONS),)]


def test_a_failed_upgrade_changes_nothing(version_1, monkeypatch):
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, "DELETE FROM steps; nonsense"])
    with pytest.raises(LimbloadError):
        StoreWriter(version_1)
    assert query(version_1, "SELECT count(*) FROM steps") == [(3,)]
    assert query(version_1, "PRAGMA user_version") == [(1,)]
