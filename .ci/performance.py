"""Measure again, and rewrite the figures in docs/performance.md.

    python .ci/performance.py [timings] [live] [instructions] [build]

All four parts take about ten minutes, and 3 GB of scratch space. The first two need an idle
machine. `instructions` needs what .ci/arm/wheel needs, and `build` downloads from PyPI.
"""

import compileall
import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from typing import Literal, NamedTuple

import live_figures
from arm.instructions import count_sample
from arm.kernels import AARCH64, BOARDS, count_inference
from build_figures import CAP_MB, measure_build

import limbload
from limbload.edge.bench.commands import measure_analyze
from limbload.edge.bench.tables import NONE, SPEEDUPS, Result, Table, figure, tables
from limbload.edge.bench.walk import Workload
from limbload.edge.models.file import shipped_model
from limbload.training.markdown import table as markdown_table

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "performance.md"
DAY_S = 24 * 3600
DAY_RUNS = 5
LIVE_S = 20
PORT_BLOCK_SAMPLES = 10
TARGET_CORE = "cortex-a72"
TARGET_MODEL = ROOT / "tests" / "edge" / "models" / "version_1" / "shin_insole.tflite"


class Target(NamedTuple):
    sign: Literal["≥", "≤"]
    limit: float


def at_least(limit: float) -> Target:
    return Target("≥", limit)


def at_most(limit: float) -> Target:
    return Target("≤", limit)


def row(label: str, value: float, unit: str = "", target: Target | None = None) -> list[str]:
    measured = f"{value}{unit}" if isinstance(value, int) else figure(value, unit)
    if target is None:
        return [label, NONE, measured]
    met = value >= target.limit if target.sign == "≥" else value <= target.limit
    return [label, f"{target.sign} {target.limit}{unit}", measured + ("" if met else " (missed)")]


def against_targets(title: str, rows: list[list[str]]) -> str:
    return markdown(Table(title, ["Measure", "Target", "Measured"], rows))


def markdown(table: Table) -> str:
    body = markdown_table(table.header or ["", ""], table.rows, False, table.text_columns)
    return "\n\n".join(filter(None, [table.title and f"### {table.title}", body, table.note]))


def timings() -> str:
    command = Path(sys.executable).with_name("limbload")
    result = json.loads(subprocess.check_output([command, "bench", "--json"]))
    days = [measure_analyze(Workload("shin+insole", None), DAY_S) for _ in range(DAY_RUNS)]
    days.sort(key=lambda day: day["elapsed_s"])
    setting, *details = tables(result | {"run": None, "analyze": None, "speedup": {}})
    measured = [markdown(table) for table in details if table.title != "Not measured"]
    return "\n\n".join([markdown(setting), *timing_targets(result, days), *measured])


def timing_targets(result: Result, days: list[Result]) -> list[str]:
    quickest, day, slowest = days[0], days[len(days) // 2], days[-1]
    run, feedback_ms = result["run"], result["serial"]["with_feedback_ms"]["p50"]
    growth = day["elapsed_s"] / result["analyze"]["elapsed_s"]
    commands = [
        row("`run`: share of one core", run["cpu_percent"], " %", at_most(2)),
        row("`run`: peak memory", run["peak_memory_mb"], " MB", at_most(50)),
        row("`run`: launch to first read", run["first_read_s"], " s", at_most(0.5)),
        row("`run`: byte to estimate with feedback, median", feedback_ms, " ms", at_most(15)),
        row("`analyze`, 24 h: duration", day["elapsed_s"], " s"),
        row("`analyze`, 24 h: times real time", day["times_real_time"], "×", at_least(10000)),
        row("The same, in the slowest run", slowest["times_real_time"], "×"),
        row("The same, in the quickest run", quickest["times_real_time"], "×"),
        row("`analyze`, 24 h: peak memory", day["peak_memory_mb"], " MB", at_most(100)),
        row("`analyze`: 24 h against 2.4 h", growth, "×", at_most(10)),
    ]
    least_speedups = {
        "row_vs_litert": 5,
        "batch_vs_litert": 1.2,
        "stream_vs_scipy_litert": 45,
        "stream_and_take_vs_scipy_litert": 30,
    }
    ratios = [
        row(SPEEDUPS[key], result["speedup"][key], "×", at_least(least))
        for key, least in least_speedups.items()
    ]
    decode_us, *other_us = result["stages_us"].values()
    decoding = decode_us / sum(other_us)
    ratios.append(row("Decoding a text line, against all other stages", decoding, "×", at_most(1)))
    if avx2 := result["engines"].get("native avx2"):
        share = 100 * avx2["share_of_peak"]
        ratios.append(row("AVX2 batches: share of the peak rate", share, " %", at_least(65)))
    return [
        against_targets("Commands, with two legs and the waist", commands),
        against_targets("Ratios", ratios),
    ]


def live() -> str:
    web_percent, web_mb = live_figures.measure_run(LIVE_S, "--web-port", "0")
    walking_percent, walking_per_s = live_figures.measure_monitor(LIVE_S, None)
    still_percent, still_per_s = live_figures.measure_monitor(LIVE_S, live_figures.standing())
    paints_ms = live_figures.measure_page(LIVE_S)
    resting = still_percent / walking_percent
    rows = [
        row("`run --web`, with no browser open: share of one core", web_percent, " %"),
        row("`run --web`: peak memory", web_mb, " MB"),
        row("A step's estimate to its bar on the page, median", median(paints_ms), " ms"),
        row("The same, longest", max(paints_ms), " ms", at_most(300)),
        row("`monitor`, walking: share of one core", walking_percent, " %"),
        row("`monitor`, still: share of one core", still_percent, " %"),
        row("`monitor`: still against walking", resting, "×", at_most(0.5)),
        row("`monitor`, walking: wake-ups a second", walking_per_s),
        row("`monitor`, still: wake-ups a second", still_per_s),
    ]
    return against_targets("The live page and the monitor", rows)


def instructions() -> str:
    subprocess.run([ROOT / ".ci" / "arm" / "wheel", "aarch64"], check=True)
    rows = []
    for board, (path, inference) in count_inference(shipped_model("shin+insole").content).items():
        compiler, emulator, cpu = BOARDS[board]
        rows.append(row(f"{board}: one inference, on the `{path}` path", inference))
        if cpu == TARGET_CORE:
            _, inference = count_inference(TARGET_MODEL.read_bytes(), cpu)[board]
            label = f"{board}: one inference of a 56-96-48-9 network"
            rows.append(row(label, inference, "", at_most(3300)))
        if (compiler, emulator) == AARCH64:
            target = at_most(13000) if cpu == TARGET_CORE else None
            rows.append(row(f"{board}: one sample", count_sample(cpu).total(), "", target))
            label = f"{board}: one sample, in a port's blocks of {PORT_BLOCK_SAMPLES}"
            rows.append(row(label, count_sample(cpu, PORT_BLOCK_SAMPLES).total(), "", target))
    return against_targets("", rows)


def build() -> str:
    first, extra = measure_build()
    rows = [
        row("`pip install .`: CPU time", first.cpu_s, " s"),
        row("`pip install .`: peak memory of all processes", first.peak_mb, " MB", at_most(CAP_MB)),
        row("Adding an extra: CPU time", extra.cpu_s, " s"),
        row("Adding an extra: files compiled again", extra.compiled_files, "", at_most(0)),
    ]
    return against_targets("", rows)


def rewrite(name: str, text: str) -> None:
    place = re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    before, after = place.split(PAGE.read_text(), maxsplit=1)
    PAGE.write_text(f"{before}{text}\n{after}")
    print(text, end="\n\n", flush=True)


def main(*chosen: str) -> None:
    timed = {"timings": timings, "live": live}
    counted = {"instructions": instructions, "build": build}
    names = chosen or [*timed, *counted]
    if not set(names) <= {*timed, *counted}:
        sys.exit(__doc__)
    for folder in limbload.__path__:  # as an installation would have it, or start-up compiles
        compileall.compile_dir(folder, quiet=1)
    for name in names:
        if name in timed:
            rewrite(name, timed[name]())
    with ThreadPoolExecutor() as pool:  # a busy machine hardly changes these
        running = {name: pool.submit(counted[name]) for name in names if name in counted}
        for name, future in running.items():
            rewrite(name, future.result())


if __name__ == "__main__":
    main(*sys.argv[1:])
