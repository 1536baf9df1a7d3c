"""One athlete's test, and the file `trials.json` that keeps it."""

import json
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Final

from limbload.compile.channels import SIDES, Side
from limbload.compile.errors import LimbloadError
from limbload.edge.atomic import replacing
from limbload.edge.estimation.selection import check_body
from limbload.edge.field.trials import Hop, HopTrial
from limbload.edge.field.vocabulary import FLAGS, METRICS, TESTS

FORMAT_VERSION: Final = 1
RECORD_NAME: Final = "trials.json"
LONGEST_NAME: Final = 60
LONGEST_HOP_M: Final = 20


@dataclass(frozen=True)
class Athlete:
    """The name may be empty. Tests with the same name, in any letter case, form a history."""

    name: str
    mass_kg: float
    height_m: float
    injured: Side

    def __post_init__(self) -> None:
        check_body(self.mass_kg, self.height_m)
        if self.injured not in SIDES:
            raise LimbloadError("Say which leg is injured: left or right.")
        if len(self.name) > LONGEST_NAME or not self.name.isprintable():
            raise LimbloadError(
                f"Give the athlete a name of at most {LONGEST_NAME} plain characters."
            )

    @property
    def other(self) -> Side:
        return "right" if self.injured == "left" else "left"


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


@dataclass
class FieldTest:
    """Trials are numbered from 1 in order, and keep their number when one is dropped.

    A `live` test came from ports, so it cannot be made again from a recording.
    """

    athlete: Athlete
    date: str = field(default_factory=_now)
    simulated: bool = False
    live: bool = False
    sensors: list[str] = field(default_factory=list)
    models: dict[str, dict[str, Any]] = field(default_factory=dict)
    trials: list[HopTrial] = field(default_factory=list)
    run_steps: list[Hop] = field(default_factory=list)

    def belongs_with(self, other: "FieldTest") -> bool:
        """Trials of the same athlete on the same day make one test."""
        return (self.athlete, self.date[:10]) == (other.athlete, other.date[:10])

    def trial(self, number: int) -> HopTrial:
        if not 1 <= number <= len(self.trials):
            raise LimbloadError(
                f"There is no trial {number}: the test has {len(self.trials)}. "
                "The column `trial` of hops.csv gives their numbers."
            )
        return self.trials[number - 1]

    def set_distance(self, number: int, distance_m: float | None) -> None:
        if distance_m is not None and not 0 < distance_m <= LONGEST_HOP_M:
            raise LimbloadError(
                f"A hop of {distance_m:g} m is not possible. Give metres, up to {LONGEST_HOP_M}."
            )
        self.trial(number).distance_m = distance_m

    def save(self, folder: Path) -> None:
        content = {"format_version": FORMAT_VERSION, **asdict(self)}
        with replacing(folder / RECORD_NAME) as scratch:
            scratch.write_text(json.dumps(content, separators=(",", ":")), encoding="utf-8")

    @classmethod
    def load(cls, folder: Path) -> "FieldTest":
        path = folder / RECORD_NAME
        if not path.is_file():
            raise LimbloadError(f"{folder} holds no hop test. Give the --out folder of one.")
        damaged = LimbloadError(f"{path} is damaged. Restore it from a copy.")
        try:
            content = json.loads(path.read_bytes())
            newer = content.pop("format_version") > FORMAT_VERSION
            test = None if newer else cls._from_json(content)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise damaged from error
        if test is None:
            raise LimbloadError(f"{path} was saved by a newer limbload. Upgrade limbload.")
        return test

    @classmethod
    def _from_json(cls, content: dict[str, Any]) -> "FieldTest":
        trials = [
            HopTrial(**trial | {"hops": [Hop(**hop) for hop in trial["hops"]]})
            for trial in content["trials"]
        ]
        steps = [Hop(**step) for step in content["run_steps"]]
        datetime.fromisoformat(content["date"])
        for hop in [*steps, *(hop for trial in trials for hop in trial.hops)]:
            hop.metrics = {name: float(value) for name, value in hop.metrics.items()}
            if (
                hop.side not in SIDES
                or set(hop.metrics) - set(METRICS)
                or set(hop.flags) - set(FLAGS)
            ):
                raise ValueError(hop)
        if any(trial.test not in TESTS for trial in trials):
            raise ValueError(trials)
        parts: dict[str, Any] = {
            "athlete": Athlete(**content["athlete"]),
            "trials": trials,
            "run_steps": steps,
        }
        return cls(**{**content, **parts})
