"""What `limbload hop` does, from files, from ports, or to a saved test."""

from __future__ import annotations

import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from limbload.compile.errors import LimbloadError
from limbload.edge.field.joints.models import load_models
from limbload.edge.field.record import RECORD_NAME, Athlete, FieldTest
from limbload.edge.field.results.folder import REPORT_NAME, write_folder
from limbload.edge.field.results.wording import describe, trial_line
from limbload.edge.field.session import STEPS_PER_SAVE, Session
from limbload.edge.field.squad import Squad
from limbload.edge.field.vocabulary import EXPERIMENTAL
from limbload.edge.live.outlet import Outlet
from limbload.edge.live.reading import GONE_AFTER_S, read_blocks
from limbload.edge.live.stop import StopSignal
from limbload.edge.live.wording import problems
from limbload.firmware_bridge.ports import PortSpec, SerialSource

if TYPE_CHECKING:
    from limbload.edge.web.address import WebAddress


@dataclass(frozen=True)
class Edits:
    """Changes to trials, by their numbers."""

    drop: Sequence[int] = ()
    keep: Sequence[int] = ()
    distances_m: Sequence[tuple[int, float]] = ()

    def apply(self, record: FieldTest) -> None:
        for number in (*self.drop, *self.keep):
            record.trial(number).dropped = number in self.drop
        for number, distance_m in self.distances_m:
            record.set_distance(number, distance_m)


def from_files(
    sources: Sequence[str],
    athlete: Athlete,
    test: str | None,
    model_paths: Sequence[Path],
    file_options: dict[str, Any],
    edits: Edits,
    out: Path,
) -> None:
    from limbload.edge.field.files import read_test

    saved = _saved_test(out)
    if saved and saved.live:
        raise LimbloadError(
            f"{out} holds a test taken live, which would be lost. Give another --out."
        )
    models = load_models(model_paths)
    record, warnings = read_test(FieldTest(athlete), sources, test, models, file_options)
    estimated = {name for trial in record.trials for hop in trial.hops for name in hop.metrics}
    if model_paths and record.trials and not estimated & set(EXPERIMENTAL):
        warnings.append(
            "--model gave nothing: a sensor that it needs is missing, or all is withheld."
        )
    for warning in warnings:
        print(warning, file=sys.stderr)
    edits.apply(record)
    conclude(record, out)


def amend(folder: Path, edits: Edits, out: Path | None) -> None:
    record = FieldTest.load(folder)
    if out and out.resolve() != folder.resolve() and _saved_test(out):
        raise LimbloadError(f"{out} holds another test, which would be lost. Give another --out.")
    edits.apply(record)
    conclude(record, out or folder)


def from_ports(
    ports: Sequence[PortSpec],
    athlete: Athlete,
    test: str | None,
    model_paths: Sequence[Path],
    seconds: float | None,
    out: Path,
) -> None:
    """A second run into the same folder adds to the test, so one sensor set can serve both legs."""
    fresh = FieldTest(athlete, live=True)
    record = _saved_test(out) or fresh
    if not fresh.belongs_with(record):
        raise LimbloadError(f"{out} holds another athlete's or day's test. Give another --out.")
    record.live = True
    session = Session(record, test, load_models(model_paths))
    earlier = _earlier(record, out)
    with StopSignal() as stop, SerialSource(ports) as source, Outlet(sys.stdout) as outlet:
        write_folder(record, out, earlier)
        print("Ready. Ctrl-C ends the test.", file=sys.stderr, flush=True)
        heard_s, saved_steps = time.monotonic(), len(record.run_steps)
        told: list[str] = []
        try:
            for block in read_blocks(source, stop, seconds):
                heard_s = time.monotonic() if len(block) else heard_s
                silent = time.monotonic() - heard_s > GONE_AFTER_S
                trials = session.pause() if silent else session.process(block)
                if trials or len(record.run_steps) >= saved_steps + STEPS_PER_SAVE:
                    saved_steps = len(record.run_steps)
                    record.save(out)
                    for number, trial in enumerate(trials, len(record.trials) - len(trials) + 1):
                        outlet.line(trial_line(number, trial))
                    write_folder(record, out, earlier)
                if (troubles := problems({}, source.status())) != told:
                    told = troubles
                    print(*troubles, sep="\n", end="\n" * bool(troubles), file=sys.stderr)
        finally:
            listed = len(record.trials)
            session.finish()
            record.save(out)
    conclude(record, out, listed)


def guided(
    ports: Sequence[PortSpec],
    form: dict[str, Any],
    model_paths: Sequence[Path],
    seconds: float | None,
    out: Path,
    web: WebAddress,
) -> None:
    from limbload.edge.field.guide.flow import Flow
    from limbload.edge.field.guide.serving import serve

    out.mkdir(parents=True, exist_ok=True)
    flow = Flow(out, load_models(model_paths), form)
    with StopSignal() as stop, SerialSource(ports, wait_for_ports=True) as source:
        serve(flow, web, read_blocks(source, stop, seconds), source.status)


def conclude(record: FieldTest, out: Path, listed: int = 0) -> None:
    """Write the folder and print the result. The first `listed` trials are printed already."""
    found = write_folder(record, out, _earlier(record, out))
    for number, trial in enumerate(record.trials[listed:], start=listed + 1):
        print(trial_line(number, trial))
    print(describe(record, found))
    print(f"Report: {out / REPORT_NAME}", file=sys.stderr)


def _earlier(record: FieldTest, out: Path) -> list[FieldTest]:
    return Squad(out.resolve().parent).earlier(record, out) if record.athlete.name else []


def _saved_test(out: Path) -> FieldTest | None:
    if (out / RECORD_NAME).exists():
        return FieldTest.load(out)
    if (out / "steps.csv").exists():
        raise LimbloadError(
            f"{out} holds gait results, whose summary would be lost. Give another --out."
        )
    return None
