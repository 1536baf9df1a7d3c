"""The store's tables, as the list of changes that lead to them. docs/store.md describes them.

A released migration never changes. A new format appends one, and the monitor applies it in place.
"""

import sqlite3
from typing import Final

APPLICATION_ID: Final = int.from_bytes(b"Limb", "big")

# Metrics are whole numbers of ten-thousandths: SQLite packs those into a third of a float's space.
METRIC_SCALE: Final = 10_000

_VERSION_1 = """
CREATE TABLE info (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE sessions (
    start_s REAL NOT NULL UNIQUE, clock_utc_s REAL NOT NULL, clock_confirmed INTEGER NOT NULL,
    timezone TEXT NOT NULL, mass_kg REAL NOT NULL, height_m REAL NOT NULL, software TEXT NOT NULL,
    clock_jumps INTEGER NOT NULL, disconnections INTEGER NOT NULL, closed INTEGER NOT NULL
);
CREATE TABLE anchors (
    id INTEGER PRIMARY KEY, session_s REAL NOT NULL, time_s REAL NOT NULL, elapsed_s REAL NOT NULL
);
CREATE TABLE models (
    id INTEGER PRIMARY KEY, model_id TEXT NOT NULL, sensor_set TEXT NOT NULL,
    outputs TEXT NOT NULL, no_better_than_mean_curve TEXT NOT NULL, UNIQUE (model_id, sensor_set)
);
CREATE TABLE steps (
    id INTEGER PRIMARY KEY, contact_s REAL NOT NULL, stance_s_e4 INTEGER NOT NULL,
    side TEXT NOT NULL, activity TEXT NOT NULL, model INTEGER NOT NULL, flags INTEGER NOT NULL,
    loading_peak_bw_e4 INTEGER,
    hip_extension_moment_peak_nm_kg_e4 INTEGER, hip_abduction_moment_peak_nm_kg_e4 INTEGER,
    knee_extension_moment_peak_nm_kg_e4 INTEGER, knee_abduction_moment_peak_nm_kg_e4 INTEGER,
    hip_extension_moment_impulse_nms_kg_e4 INTEGER, hip_abduction_moment_impulse_nms_kg_e4 INTEGER,
    knee_extension_moment_impulse_nms_kg_e4 INTEGER,
    knee_abduction_moment_impulse_nms_kg_e4 INTEGER,
    loading_peak_bw_low_e4 INTEGER, loading_peak_bw_high_e4 INTEGER,
    hip_extension_moment_peak_nm_kg_low_e4 INTEGER,
    hip_extension_moment_peak_nm_kg_high_e4 INTEGER,
    hip_abduction_moment_peak_nm_kg_low_e4 INTEGER,
    hip_abduction_moment_peak_nm_kg_high_e4 INTEGER,
    knee_extension_moment_peak_nm_kg_low_e4 INTEGER,
    knee_extension_moment_peak_nm_kg_high_e4 INTEGER,
    knee_abduction_moment_peak_nm_kg_low_e4 INTEGER,
    knee_abduction_moment_peak_nm_kg_high_e4 INTEGER,
    hip_extension_moment_impulse_nms_kg_low_e4 INTEGER,
    hip_extension_moment_impulse_nms_kg_high_e4 INTEGER,
    hip_abduction_moment_impulse_nms_kg_low_e4 INTEGER,
    hip_abduction_moment_impulse_nms_kg_high_e4 INTEGER,
    knee_extension_moment_impulse_nms_kg_low_e4 INTEGER,
    knee_extension_moment_impulse_nms_kg_high_e4 INTEGER,
    knee_abduction_moment_impulse_nms_kg_low_e4 INTEGER,
    knee_abduction_moment_impulse_nms_kg_high_e4 INTEGER
);
CREATE INDEX steps_by_time ON steps (contact_s);
CREATE TABLE blocks (
    first_step INTEGER NOT NULL, last_step INTEGER NOT NULL, first_s REAL NOT NULL,
    last_s REAL NOT NULL, side TEXT NOT NULL, activity TEXT NOT NULL, model INTEGER NOT NULL,
    flags INTEGER NOT NULL, steps INTEGER NOT NULL, figures BLOB NOT NULL
);
CREATE INDEX blocks_by_step ON blocks (last_step);
CREATE INDEX blocks_by_time ON blocks (first_s);
CREATE TABLE bouts (start_s REAL NOT NULL UNIQUE, end_s REAL NOT NULL, steps INTEGER NOT NULL);
CREATE TABLE spans (
    kind TEXT NOT NULL, start_s REAL NOT NULL, end_s REAL NOT NULL, UNIQUE (kind, start_s)
);
CREATE TABLE curves (
    hour_s REAL NOT NULL, side TEXT NOT NULL, activity TEXT NOT NULL, model INTEGER NOT NULL,
    means BLOB NOT NULL, counts BLOB NOT NULL, UNIQUE (hour_s, side, activity, model)
);
CREATE TABLE quality (
    hour_s REAL NOT NULL, sensor TEXT NOT NULL, flags INTEGER NOT NULL, moving_s REAL NOT NULL,
    samples INTEGER NOT NULL, gaps INTEGER NOT NULL, clipped_samples INTEGER NOT NULL,
    UNIQUE (hour_s, sensor, flags)
);
CREATE TABLE raw (
    id INTEGER PRIMARY KEY, start_s REAL NOT NULL, end_s REAL NOT NULL, samples BLOB NOT NULL
);
CREATE INDEX raw_by_time ON raw (start_s);
"""

MIGRATIONS = [_VERSION_1]


def stored_version(connection: sqlite3.Connection) -> int:
    """0 for an empty file."""
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def migrate(connection: sqlite3.Connection, up_to: int | None = None) -> None:
    """Bring the tables up to date in one transaction, so a power cut leaves the old or the new."""
    wanted = MIGRATIONS[:up_to]
    if pending := wanted[stored_version(connection) :]:
        connection.executescript(
            f"BEGIN IMMEDIATE; {';'.join(pending)}; PRAGMA application_id = {APPLICATION_ID};"
            f"PRAGMA user_version = {len(wanted)}; COMMIT;"
        )
