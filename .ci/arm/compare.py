"""compare.py ARM_PYTHON [RECORDING]: `limbload analyze` must give the same there and here."""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

from limbload.compile.channels import SENSOR_SETS
from limbload.edge.bench.walk import HEIGHT_M, MASS_KG, Workload

COMMAND = ("-P", "-c", "from limbload.edge.cli import main; main()")


def analyse(python: str, recording: Path, out: Path, options: list[str]) -> None:
    body = ["--mass", str(MASS_KG), "--height", str(HEIGHT_M)]
    command = [python, *COMMAND, "analyze", str(recording), *body, *options, "--out", str(out)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def cells(table: Path) -> list[str]:
    with table.open(newline="") as file:
        return [cell for row in list(csv.reader(file))[1:] for cell in row]


def differing_cells(arm_python: str, recording: Path, folder: Path, options: list[str]) -> int:
    analyse(sys.executable, recording, folder / "here", options)
    analyse(arm_python, recording, folder / "there", options)
    total = 0
    for name in ("samples.csv", "steps.csv"):
        here, there = cells(folder / "here" / name), cells(folder / "there" / name)
        if not here or len(here) != len(there):
            sys.exit(f"{name} has {len(here)} cells here and {len(there)} on ARM.")
        differing = sum(ours != theirs for ours, theirs in zip(here, there, strict=True))
        print(*options, f"{name}: {differing} of {sum(map(bool, here))} filled cells differ")
        total += differing
    return total


def main(arm_python: str, recording: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        source = Path(recording) if recording else folder / "walk.csv"
        if not recording:
            Workload("shin+insole", None).write_recording(source, laps=1)
        choices = [[]] if recording else [["--use", name] for name in SENSOR_SETS]
        counts = [differing_cells(arm_python, source, folder, options) for options in choices]
    if any(counts):
        sys.exit("The results on ARM differ from this machine's.")


if __name__ == "__main__":
    main(*sys.argv[1:])
