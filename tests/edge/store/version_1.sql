-- A store of format version 1, which every later release must open. Never edit this file.
PRAGMA application_id = 1281977698;
PRAGMA user_version = 1;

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

INSERT INTO info VALUES ('label', 'Patient A');
-- Two sessions: from 10:00 UTC on 1 March 2026, and from 10:00 UTC on 3 March.
INSERT INTO sessions VALUES (0, 1772359200, 1, 'Europe/Amsterdam', 70, 1.75, '0.1.0', 0, 0, 0);
INSERT INTO sessions VALUES (7201, 1772532000, 0, 'Europe/Amsterdam', 70, 1.75, '0.1.0', 1, 2, 1);
INSERT INTO anchors VALUES (1, 0, 0, 0), (2, 0, 7200, 7200), (3, 7201, 7201, 0), (4, 7201, 9001, 1800);
INSERT INTO models VALUES (1, 'shin_insole-0123abcd', 'shin+insole', '["grf_vertical_bw"]',
    '{"walk": ["knee_abduction_moment_peak_nm_kg"], "run": []}');
INSERT INTO steps VALUES (1, 10, 6500, 'left', 'walk', 1, 0,
    11000, 8000, 9000, 5000, 4000, 1200, 3500, 1000, 1500,
    NULL, NULL, 6000, 10000, 7000, 11000, 3000, 7000, 2500, 5500,
    1000, 1400, 3000, 4000, 800, 1200, 1100, 1900);
INSERT INTO steps (id, contact_s, stance_s_e4, side, activity, model, flags)
    VALUES (2, 10.5, 6400, 'right', 'walk', 1, 3);
INSERT INTO steps (id, contact_s, stance_s_e4, side, activity, model, flags, loading_peak_bw_e4)
    VALUES (3, 7261, 2500, 'right', 'run', 1, 2048, 24000);
INSERT INTO bouts VALUES (10, 70, 100);
INSERT INTO spans VALUES ('sending', 0, 7200), ('worn', 5, 3605), ('sending', 7201, 9001), ('worn', 7201, 9001);
-- The first point of the first output is 1.5, from 2 steps. No other point has any.
INSERT INTO curves VALUES (0, 'left', 'walk', 1,
    CAST(X'0000C03F' || zeroblob(1832) AS BLOB), CAST(X'0200' || zeroblob(916) AS BLOB));
INSERT INTO quality VALUES (0, 'left_shin', 2, 30, 360000, 4, 5);
-- Two samples of the right insole: 0 N at 10 s, and 700.5 N at 10.01 s.
INSERT INTO raw VALUES (1, 10, 10.01, X'789C636000011587D6D7813BE458551C18180ED4D307038182BE0B2E7900DD502BD8');
