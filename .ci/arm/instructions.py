"""Count the instructions that aarch64 cores spend on a sample, from qemu's log of what it executes.

Only limbload's compiled modules and libm are logged, so Python and libc's memcpy are left out.
Run .ci/arm/wheel first. To see where they go: cd .ci && python -m arm.instructions
"""

import os
import re
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
from arm.qemu_log import LOGGING, between_marks

from limbload.edge import simulate_walk

WORK = Path(os.environ.get("LIMBLOAD_ARM_WORK", Path(__file__).parents[2] / "build" / "arm"))
SAMPLES = 330  # three strides
# It runs only while a model is loaded, and would fill most of the log.
LOADING_FUNCTION = "fit_fixed_point"
PROGRAM = f"""
import sys
import numpy as np
from limbload.edge import Estimator, Samples

print(open("/proc/self/maps").read(), file=sys.stderr)
if sys.argv[1] == "count":
    walk, estimator = Samples(**np.load(sys.argv[2])), Estimator(70, 1.75)
    estimator.process(walk[:-{SAMPLES}])
    size = int(sys.argv[3])
    blocks = [walk[start : start + size] for start in range(len(walk) - {SAMPLES}, len(walk), size)]
    print("mark", flush=True)
    for block in blocks:
        estimates = estimator.process(block)
    print("mark", flush=True)
    assert np.isfinite(estimates.values[:, :, 0]).all(), "the model was not running"
"""


def count_sample(cpu: str, block_samples: int = SAMPLES) -> Counter[str]:
    """For one sample of the whole loop with two legs and the waist, by module."""
    python, environment = (
        [WORK / "aarch64" / "python", "-c", PROGRAM],
        os.environ | {"QEMU_CPU": cpu},
    )
    # qemu loads libraries at the same addresses every time, so a first run can find them.
    maps = subprocess.run(
        [*python, "map"], env=environment, capture_output=True, text=True, check=True
    ).stderr
    logged = _code_ranges(maps)
    environment |= LOGGING
    environment["QEMU_DFILTER"] = ",".join(f"{span.start:#x}+{len(span):#x}" for span in logged)
    walk, saved = simulate_walk(13), WORK / "walk.npz"  # made here, to keep it out of the log
    np.savez(saved, time_s=walk.time_s, values=walk.values)
    with subprocess.Popen(
        [*python, "count", saved, str(block_samples)],
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        assert process.stdout
        assert process.stderr
        spans = between_marks(process.stdout)
        said = process.stderr.read().decode()
    if process.returncode or _code_ranges(said) != logged:
        raise RuntimeError(f"The count failed, or libraries moved between runs.\n{said[-1000:]}")
    modules: Counter[str] = Counter()
    for address, count in spans[1].items():
        modules[next(name for span, name in logged.items() if address in span)] += count
    return Counter({name: round(count / SAMPLES) for name, count in modules.items()})


def _code_ranges(maps: str) -> dict[range, str]:
    pattern = r"^(\w+)-(\w+) r-xp \w+ \S+ \S+ +(.*/(?:limbload/compile/([\w/]+)|(libm)\.so).*)"
    ranges = {}
    for start, end, file, module, library in re.findall(pattern, maps, re.MULTILINE):
        edges = [int(start, 16), int(end, 16)]
        if module == "inference/engine":
            edges[1:1] = [edges[0] + offset for offset in _extent(file, LOADING_FUNCTION)]
        ranges |= dict.fromkeys(map(range, edges[::2], edges[1::2]), module or library)
    return ranges


def _extent(file: str, function: str) -> tuple[int, int]:
    symbols = subprocess.check_output(["aarch64-linux-gnu-nm", "-S", file], text=True)
    ((start, size),) = re.findall(rf"^(\w+) (\w+) T {function}$", symbols, re.MULTILINE)
    return int(start, 16), int(start, 16) + int(size, 16)


if __name__ == "__main__":
    by_module = count_sample("cortex-a72")
    for name, count in [*by_module.most_common(), ("in all, on a Cortex-A72", by_module.total())]:
        print(f"{count:6} {name}")
