"""The reference firmware: its core on the host, and its compiled sketch in simavr."""

import csv
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from limbload.compile.channels import COP_COLUMNS
from limbload.compile.wire.clock import DeviceClock
from limbload.edge.simulation.walker import Walker, simulate_walk
from limbload.firmware_bridge.calibration import InsoleCalibration, to_json
from limbload.firmware_bridge.ports import PortSpec, SerialSource
from limbload.firmware_bridge.protocols import CLOCK, open_decoder
from tests.support.commands import run
from tests.support.devices import Device, read_until

HERE = Path(__file__).parent
SKETCH = Path(__file__).parents[3] / "firmware_bridge/firmware/limbload_node"
SECONDS = 24
FIRST_STAMP_S = (2**32 - 1 - 3e6) / 1e6
NEWTONS_PER_UNIT, PRELOAD = 150.0, 0.2
CELL_SHARES = [0.4, 0.3, 0.2, 0.1]
WALK = simulate_walk(SECONDS, sensors=("right_shin", "right_insole"))


@pytest.fixture(scope="module")
def motion(tmp_path_factory):
    """The file that tells the model of the chip how it moves, and what the cells feel."""
    path = tmp_path_factory.mktemp("motion") / "walk"
    force = WALK.sensor("right_insole")[1].clip(0)
    conductance = (force / NEWTONS_PER_UNIT + PRELOAD) * CELL_SHARES
    np.hstack([WALK.sensor("right_shin")[1], conductance / (1 + conductance)]).tofile(path)
    return path


@pytest.fixture(scope="module")
def node(need, motion, tmp_path_factory):
    """A function that gives the bytes that the node sends while it is worn for `WALK`."""
    need(shutil.which("gcc"), "install gcc")
    folder = tmp_path_factory.mktemp("node")
    sources = [HERE / "chip_model.c", HERE / "host_board.c", *SKETCH.glob("*.c")]
    strict = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
    checked = ["-O1", "-fsanitize=undefined", "-fno-sanitize-recover=all"]
    build = ["gcc", *strict, *checked, "-I", SKETCH, *sources, "-lm", "-o", folder / "node"]
    subprocess.run(build, check=True)

    def sent(address=0x6A, rate_code=4, off_s=(0, 0)):
        arguments = map(str, [folder / "node", motion, address, rate_code, *off_s])
        return subprocess.run(list(arguments), check=True, capture_output=True).stdout

    return sent


def decode(content, first_stamp_s=FIRST_STAMP_S):
    decoder = open_decoder("limbload", "right_shin")
    table = DeviceClock().follow(decoder.feed(content), 0, decoder.wraps_s)
    assert (decoder.lost, decoder.skipped_bytes) == (0, 0)
    return table[:, CLOCK] - first_stamp_s, table, decoder


def error(time_s, table):
    """The RMS error of each IMU channel, as a share of that channel's spread."""
    true = np.column_stack([np.interp(time_s, WALK.time_s, c) for c in WALK.values[:, 6:12].T])
    return np.sqrt(np.mean((table[:, 6:12] - true) ** 2, axis=0)) / true.std(axis=0)


@pytest.mark.parametrize(("address", "rate_code", "rate_hz"), [(0x6A, 4, 104), (0x6B, 5, 208)])
def test_the_motion_comes_through_in_si_units_across_a_wrap_of_micros(
    node, address, rate_code, rate_hz
):
    time_s, table, decoder = decode(node(address, rate_code))
    assert 1 / np.diff(time_s).mean() == pytest.approx(rate_hz * 1.006, rel=1e-4)
    assert np.ptp(np.diff(time_s)) < 0.0005
    assert error(time_s, table).max() < 0.02
    force_n = np.interp(time_s, WALK.time_s, WALK.values[:, 13].clip(0))
    assert np.abs((table[:, 13] - PRELOAD) * NEWTONS_PER_UNIT - force_n).mean() < 5
    assert decoder.problem is None


def test_a_chip_that_loses_power_is_set_up_again_while_the_insole_carries_on(node):
    time_s, table, _ = decode(node(off_s=(5, 7)))
    has_imu = np.isfinite(table[:, 6])
    assert np.diff(time_s[has_imu]).max() == pytest.approx(2.2, abs=0.2)
    assert np.diff(time_s).max() < 0.27
    assert error(time_s[has_imu], table[has_imu]).max() < 0.02


def test_the_host_is_told_of_a_missing_chip_and_withholds_uncalibrated_force(node):
    for address, sensors, problem in ((0, (), "LSM6DSOX"), (0x6A, ("right_shin",), "calibrate")):
        with Device() as device, SerialSource([PortSpec(device.path, "right_shin")]) as source:
            device.run(device.write, node(address))
            got = read_until(source, lambda samples: len(samples) > 100)
            assert got.roles == source.sensors == sensors
            assert problem in source.status()[0].problem


def test_through_a_pty_into_limbload_run(node, tmp_path):
    line = InsoleCalibration(PRELOAD, NEWTONS_PER_UNIT, True, 70, "2026-01-01")
    (tmp_path / "insoles.json").write_text(to_json({"right_insole": line}))
    with Device() as device:
        device.run(device.write, node())
        run(
            *("run", "--port", f"right_shin={device.path}", "--mass", 70, "--height", 1.75),
            *("--calibration", tmp_path / "insoles.json", "--seconds", SECONDS - 1),
            *("--out", tmp_path / "out"),
        )
    with (tmp_path / "out/steps.csv").open() as file:
        steps = [step for step in csv.DictReader(file) if step["loading_peak_bw"]]
    true_contacts_s = Walker().stances_s("right", SECONDS)[:, 0]
    assert len(steps) > 12
    for step in steps:
        assert np.abs(true_contacts_s + FIRST_STAMP_S - float(step["contact_s"])).min() < 0.03
        assert 0.95 < float(step["loading_peak_bw"]) < 1.4
    assert {step["sensor_set"] for step in steps} == {"shin+insole"}


def compile_for_a_nano(need, folder, rate_hz):
    sketch = Path(shutil.copytree(SKETCH, folder / SKETCH.name)) / "limbload_node.ino"
    sketch.write_text(sketch.read_text().replace("LSM6DSOX_104_HZ", f"LSM6DSOX_{rate_hz}_HZ"))
    (built := folder / "built").mkdir()
    core = Path("/usr/share/arduino/hardware")
    need(
        shutil.which("arduino-builder") and core.is_dir(),
        "install arduino-builder and arduino-core-avr",
    )
    done = subprocess.run(
        [
            *("arduino-builder", "-compile", "-warnings", "all", "-build-path", built),
            *("-hardware", core, "-hardware", "/usr/share/arduino-builder", "-tools", "/usr/bin"),
            *("-fqbn", "arduino:avr:nano:cpu=atmega328"),
            # Debian 12's core needs this macro, which its compiler defines only for C.
            *("-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"),
            sketch,
        ],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert not [
        line for line in done.stderr.splitlines() if "warning" in line and str(core) not in line
    ]
    return built / "limbload_node.ino.elf"


@pytest.mark.parametrize("rate_hz", [104, 208])
def test_the_compiled_sketch_keeps_up_on_a_simulated_nano(need, motion, tmp_path, rate_hz):
    need(Path("/usr/include/simavr").is_dir(), "install libsimavr-dev and libelf-dev")
    sketch = compile_for_a_nano(need, tmp_path, rate_hz)
    sources = [HERE / "chip_model.c", HERE / "simulated_nano.c"]
    build = ["gcc", "-O1", "-Wall", "-Werror", *sources, "-lsimavr", "-lelf", "-lm"]
    subprocess.run([*build, "-o", tmp_path / "nano"], check=True)
    subprocess.run([tmp_path / "nano", sketch, motion, "2.5", tmp_path / "port"], check=True)
    time_s, table, decoder = decode((tmp_path / "port").read_bytes(), first_stamp_s=0)
    assert len(time_s) > 2.3 * rate_hz
    assert 1 / np.diff(time_s).mean() == pytest.approx(rate_hz * 1.006, rel=1e-3)
    assert error(time_s, table).max() < 0.03
    force_n = np.interp(time_s, WALK.time_s, WALK.values[:, 13].clip(0))
    assert np.abs((table[:, 13] - PRELOAD) * NEWTONS_PER_UNIT - force_n).mean() < 5
    forward_share = table[force_n > 100, COP_COLUMNS["right_insole"][0]]
    np.testing.assert_allclose(forward_share, np.dot(CELL_SHARES, [0.15, 0.73, 0.64, 0.92]), 0.02)
    assert decoder.problem is None
