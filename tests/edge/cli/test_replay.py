"""`limbload replay` into `limbload run`, as two processes."""

import csv
import os
import subprocess

import numpy as np
import pytest

from limbload.edge.simulation.walker import simulate_walk
from tests.support.commands import command_line, run
from tests.support.devices import encoded, wait_for

BODY = ("--mass", 70, "--height", 1.75)


@pytest.fixture
def recording(tmp_path):
    header, lines = encoded("text", simulate_walk(30, sensors=("right_shin", "right_insole")))
    (tmp_path / "walk.csv").write_bytes(header + b"".join(lines))
    return tmp_path / "walk.csv"


def last_knee_moments(folder):
    with (folder / "samples.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if 20 <= float(row["time_s"]) < 29]
    return np.array([row["right_knee_extension_moment_nm_kg"] or "nan" for row in rows], float)


def test_a_fast_replay_gives_what_the_file_gives(recording, tmp_path):
    link = tmp_path / "imu"
    with subprocess.Popen(
        command_line("replay", recording, "--link", link, "--speed", 50)
    ) as replay:
        try:
            wait_for(link.exists)
            run("run", "--port", link, *BODY, "--seconds", 30, "--out", tmp_path / "live")
            assert replay.wait(60) == 0
        finally:
            replay.kill()
    run("analyze", recording, *BODY, "--out", tmp_path / "file")
    # A file's mounting is found beforehand, so its first strides have estimates too.
    live, file = last_knee_moments(tmp_path / "live"), last_knee_moments(tmp_path / "file")
    assert len(live) == 900
    assert np.nanmax(live) > 0.2
    np.testing.assert_allclose(live, file, atol=0.05)


def test_a_signal_removes_the_link(recording, tmp_path):
    link = tmp_path / "imu"
    with subprocess.Popen(command_line("replay", recording, "--link", link)) as replay:
        try:
            wait_for(link.exists)
        finally:
            replay.terminate()
    assert replay.returncode == 0
    assert not os.path.lexists(link)
