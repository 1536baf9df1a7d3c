"""Write a results folder as estimates arrive."""

import json
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from types import TracebackType
from typing import IO, TYPE_CHECKING, Any, Final, Self

import numpy as np

from limbload.compile.channels import OUTPUTS, SIDES
from limbload.compile.errors import LimbloadError
from limbload.compile.text.formatting import format_lines
from limbload.edge.atomic import replacing
from limbload.edge.estimation.results import Estimates
from limbload.edge.results import folder as layout
from limbload.edge.results.opensim import StorageWriter
from limbload.edge.results.run_summary import RunSummary
from limbload.edge.results.steps import STEP_COLUMNS, step_lines

if TYPE_CHECKING:
    from limbload.edge.estimation.estimator import Estimator

_SIDED_OUTPUTS: Final = tuple(f"{side}_{output}" for side in SIDES for output in OUTPUTS)
_SUMMARY_INTERVAL_S: Final = 60.0


class ResultWriter:
    """Writes `samples.csv`, `steps.csv` and `summary.json`. Use it as a context manager.

    By default rows reach the disk as they come, so a run that is killed keeps them. With
    `all_or_nothing`, the files take their names only if the block ends without an exception.
    Either way earlier results stay until there is something to put in their place.
    `sto` adds `samples.sto` for OpenSim, which is always written whole.
    """

    def __init__(
        self,
        folder: str | Path,
        estimator: "Estimator",
        *,
        simulated: bool = False,
        all_or_nothing: bool = False,
        sto: bool = False,
    ) -> None:
        self.folder = Path(folder)
        self._summary = RunSummary(estimator, simulated=simulated)
        self.notes = self._summary.notes
        self._estimator = estimator
        self._all_or_nothing = all_or_nothing
        self._wants_sto = sto
        self._picks = [_SIDED_OUTPUTS.index(name) for name in estimator.columns]
        self._decimals = [2, *(2 if name.endswith("_deg") else 4 for name in estimator.columns)]
        self._summary_due_s = 0.0
        self._made_folder = False
        self._stack = ExitStack()
        self._tables: tuple[IO[bytes], IO[bytes]] | None = None
        self._sto: StorageWriter | None = None

    def __enter__(self) -> Self:
        if self.folder.exists() and not self.folder.is_dir():
            raise LimbloadError(f"{self.folder} is a file. Give --out a folder.")
        for name in layout.FILES:
            if (self.folder / name).is_dir():
                raise LimbloadError(f"{self.folder / name} is a folder. Choose another --out.")
        self._made_folder = not self.folder.exists()
        self.folder.mkdir(parents=True, exist_ok=True)
        return self

    def write(self, estimates: Estimates) -> None:
        self._summary.add(estimates)
        rows = len(estimates.time_s)
        if not rows and not estimates.steps:
            return
        samples_file, steps_file = self._open()
        if rows:
            table = np.empty((rows, len(self._decimals)))
            table[:, 0] = estimates.time_s
            table[:, 1:] = estimates.values.reshape(rows, -1)[:, self._picks]
            _append(samples_file, format_lines(table, self._decimals))
            if self._sto:
                self._sto.write(table)
        if estimates.steps:
            _append(steps_file, step_lines(estimates.steps))
        if not self._all_or_nothing and time.monotonic() >= self._summary_due_s:
            self._summary_due_s = time.monotonic() + _SUMMARY_INTERVAL_S
            with replacing(self.folder / layout.SUMMARY) as scratch:
                self._write_summary(scratch, complete=False)

    def summary(self) -> dict[str, Any]:
        """The content of `summary.json` for what has been written so far."""
        return self._summary.as_dict()

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        stopped_by_user = kind is not None and not issubclass(kind, Exception)
        keep = kind is None or (not self._all_or_nothing and self._tables is not None)
        if keep:
            self._finish(complete=kind is None or stopped_by_user)
            return
        with suppress(OSError):  # a second failure, such as a full disk, would hide the first
            self._stack.__exit__(kind, error, traceback)
            if self._made_folder:
                self.folder.rmdir()

    def _finish(self, complete: bool) -> None:
        # The summary is written before any file takes its name, and takes its own name last.
        with replacing(self.folder / layout.SUMMARY) as scratch, self._stack:
            self._open()
            self._write_summary(scratch, complete)
        if not self._wants_sto:
            (self.folder / layout.STO).unlink(missing_ok=True)  # it described earlier results

    def _open(self) -> tuple[IO[bytes], IO[bytes]]:
        if self._tables is None:
            columns = self._estimator.columns
            self._tables = (
                self._create(layout.SAMPLES, ("time_s", *columns)),
                self._create(layout.STEPS, STEP_COLUMNS),
            )
            if self._wants_sto:
                scratch = self._stack.enter_context(replacing(self.folder / layout.STO))
                file = self._stack.enter_context(scratch.open("wb"))
                self._sto = StorageWriter(file, columns, self._estimator.mass_kg)
        return self._tables

    def _create(self, name: str, header: tuple[str, ...]) -> IO[bytes]:
        path = self.folder / name
        if self._all_or_nothing:
            path = self._stack.enter_context(replacing(path))
        file = self._stack.enter_context(path.open("wb"))
        _append(file, ",".join(header).encode() + b"\n")
        return file

    def _write_summary(self, path: Path, complete: bool) -> None:
        content = {**self.summary(), "complete": complete}
        path.write_text(json.dumps(content, indent=1, default=str) + "\n")


def _append(file: IO[bytes], whole_rows: bytes) -> None:
    file.write(whole_rows)
    file.flush()
