"""What the real `run` and `analyze` commands cost, each in a process of its own. Linux only."""

import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from limbload.compile.errors import LimbloadError
from limbload.edge.bench.walk import LOOP_S, PtySensor, Workload

# The command reports its own peak memory: what the kernel tells a parent includes the parent's.
_LAUNCHER = """
import atexit, sys
atexit.register(lambda: print(open("/proc/self/status").read(), file=sys.stderr))
from limbload.edge.cli import main
main()
"""
_SETTLING_S = 3  # the port's detection and the search for the mounting are not the steady state
_PATIENCE_S = 30


def measure_run(workload: Workload, seconds: float) -> dict[str, Any]:
    """Two legs and the waist in real time, with result files."""
    with tempfile.TemporaryDirectory() as scratch, PtySensor(workload) as sensor:
        folder, launched_s = Path(scratch), time.perf_counter()
        with _launched(folder, "run", "--port", sensor.device, *workload.options()) as process:
            # Opening the port discards the first header. Only a read can take the second.
            for _ in range(2):
                sensor.send_header()
                time.sleep(0.002)  # the kernel passes it on in a moment
                _wait_until(lambda: not sensor.unread_bytes() or process.poll() is not None)
            first_read_s = time.perf_counter() - launched_s
            sensor.start()
            time.sleep(_SETTLING_S)
            _require_running(process, folder)
            cpu_before_s, before_s = _cpu_s(process), time.perf_counter()
            time.sleep(seconds)
            _require_running(process, folder)
            share = (_cpu_s(process) - cpu_before_s) / (time.perf_counter() - before_s)
            process.terminate()
            process.wait()
        return {
            "cpu_percent": 100 * share,
            "peak_memory_mb": _peak_memory_mb(folder),
            "first_read_s": first_read_s,
        }


def measure_analyze(workload: Workload, recording_s: float) -> dict[str, Any]:
    """Two legs and the waist from a CSV file to result files, start-up included."""
    laps = max(round(recording_s / LOOP_S), 1)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        workload.write_recording(folder / "walk.csv", laps)
        launched_s = time.perf_counter()
        with _launched(folder, "analyze", str(folder / "walk.csv"), *workload.options()) as process:
            if process.wait():
                _require_running(process, folder)
        elapsed_s = time.perf_counter() - launched_s
        return {
            "recording_s": laps * LOOP_S,
            "elapsed_s": elapsed_s,
            "times_real_time": laps * LOOP_S / elapsed_s,
            "peak_memory_mb": _peak_memory_mb(folder),
        }


@contextmanager
def _launched(folder: Path, *arguments: str) -> Iterator["subprocess.Popen[bytes]"]:
    command = [sys.executable, "-P", "-c", _LAUNCHER, *arguments, "--out", str(folder / "results")]
    with (
        (folder / "log").open("wb") as log,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


def _wait_until(condition: Callable[[], bool]) -> None:
    give_up_s = time.monotonic() + _PATIENCE_S
    while not condition():
        if time.monotonic() > give_up_s:
            raise LimbloadError(f"limbload run did not read its port within {_PATIENCE_S} s.")
        time.sleep(0.002)


def _require_running(process: "subprocess.Popen[bytes]", folder: Path) -> None:
    if process.poll() is not None:
        said = (folder / "log").read_text(errors="replace").rpartition("Name:\t")[0]
        last_line = said.strip().rpartition("\n")[2]
        raise LimbloadError(f"The command ended with status {process.returncode}. {last_line}")


def _cpu_s(process: "subprocess.Popen[bytes]") -> float:
    # The id that clock_getcpuclockid(3) would give. /proc counts only in steps of 10 ms.
    return time.clock_gettime(~process.pid << 3 | 2)


def _peak_memory_mb(folder: Path) -> float | None:
    found = re.search(r"VmHWM:\s*(\d+) kB", (folder / "log").read_text(errors="replace"))
    return int(found[1]) * 1024 / 1e6 if found else None
