"""Count the instructions that aarch64 cores spend on a sample, from qemu's log of what it executes.

Only limbload's compiled modules and libm are logged, so Python and libc's memcpy are left out.
Run .ci/arm/wheel first.
"""

import os
import re
import subprocess
from collections.abc import Iterable
from pathlib import Path

WORK = Path(os.environ.get("LIMBLOAD_ARM_WORK", "build/arm"))
CORES = {
    "Cortex-A76 (Pi 5)": "cortex-a76",
    "Cortex-A72, A53 (Pi 4, 3, Zero 2)": "cortex-a72",
}
SAMPLES = 330  # three strides
# The log goes to stdout too, so the program's marks fall between its lines.
PROGRAM = f"""
import sys
import numpy as np
from limbload.compile.inference.engine import NativeEngine
from limbload.edge import Estimator
from limbload.edge.models.file import shipped_model
from limbload.edge.simulation.walker import simulate_walk

print(open("/proc/self/maps").read(), file=sys.stderr)
if sys.argv[1] == "count":
    walk, estimator = simulate_walk(13), Estimator(70, 1.75)
    engine = NativeEngine(shipped_model("shin+insole").content)
    row = np.zeros(engine.inputs, np.int8)
    estimator.process(walk[:-{SAMPLES}])
    print("mark", flush=True)
    estimates = estimator.process(walk[-{SAMPLES}:])
    print("mark", flush=True)
    engine.run(row)
    print("mark", flush=True)
    assert np.isfinite(estimates.values[:, :, 0]).all(), "the model was not running"
"""


def count_instructions(cpu: str) -> tuple[int, int]:
    """For one inference, and for one sample of the whole loop with two legs and the waist."""
    python, environment = (
        [WORK / "aarch64" / "python", "-c", PROGRAM],
        os.environ | {"QEMU_CPU": cpu},
    )
    # qemu loads libraries at the same addresses every time, so a first run can find them.
    maps = subprocess.run(
        [*python, "map"], env=environment, capture_output=True, text=True, check=True
    ).stderr
    logged = _code_ranges(maps)
    environment |= {
        "QEMU_LOG": "in_asm,exec,nochain",
        "QEMU_LOG_FILENAME": "/dev/stdout",
        "QEMU_DFILTER": ",".join(f"{span.start:#x}+{len(span):#x}" for span in logged),
    }
    with subprocess.Popen(
        [*python, "count"], env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        assert process.stdout
        assert process.stderr
        totals = _between_marks(process.stdout)
        said = process.stderr.read().decode()
    if process.returncode or _code_ranges(said) != logged:
        raise RuntimeError(f"The count failed, or libraries moved between runs.\n{said[-1000:]}")
    _, loop, inference = totals
    return inference, round(loop / SAMPLES)


def _code_ranges(maps: str) -> list[range]:
    found = re.findall(r"^(\w+)-(\w+) r-xp .*(?:limbload/compile/|/libm\.so)", maps, re.MULTILINE)
    return [range(int(start, 16), int(end, 16)) for start, end in found]


def _between_marks(log: Iterable[bytes]) -> list[int]:
    """The log lists each block's instructions once, and then a line each time that it runs."""
    lengths: dict[int, int] = {}
    totals, total, listed = [], 0, 0
    for line in log:
        if line.startswith(b"0x"):
            listed += 1
        elif line.startswith(b"Trace"):
            address = int(line.split(b"/", 2)[1], 16)
            if listed:
                lengths[address], listed = listed, 0
            total += lengths[address]
        elif line.startswith(b"mark"):
            totals.append(total)
            total = 0
    return totals
