"""What `prepare` did: where each fact came from, what it mended, and what it left out."""

import json
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path

from limbload.compile.errors import LimbloadError
from limbload.edge.atomic import replacing
from limbload.training.data.storage import file_name

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Written:
    trial: str
    file: str
    activity: str
    sensors: str
    contacts: int


@dataclass(frozen=True)
class Rejected:
    trial: str
    plate: str
    side: str | None
    start_s: float
    end_s: float
    reason: str


@dataclass(frozen=True)
class Skipped:
    trial: str
    reason: str


@dataclass
class PersonReport:
    person: str
    facts: dict[str, str] = field(default_factory=dict)
    trials: list[Written] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)

    @contextmanager
    def skipping(self, *trials: str) -> Iterator[None]:
        """Bad input costs these trials, and not the others."""
        try:
            yield
        except LimbloadError as error:
            self.skipped += [Skipped(trial, str(error)) for trial in trials]

    def lines(self) -> Iterator[str]:
        activities = Counter(trial.activity for trial in self.trials)
        parts = [f"{count} {activity}" for activity, count in activities.items()] or ["no trials"]
        if self.trials:
            parts += [_count(sum(trial.contacts for trial in self.trials), "contact")]
        facts = "".join(f"; {name} {value}" for name, value in self.facts.items())
        yield f"{self.person}: {', '.join(parts)}{facts}"
        yield from (f"  note: {note}" for note in self.notes)
        groups: dict[tuple[str, str], list[Rejected]] = {}
        for contact in self.rejected:
            groups.setdefault((contact.trial, contact.reason), []).append(contact)
        for (trial, reason), contacts in groups.items():
            times = ", ".join(f"{contact.start_s:.2f}" for contact in contacts[:6])
            more = f" and {len(contacts) - 6} more" if len(contacts) > 6 else ""
            yield f"  rejected in {trial} at {times} s{more}: {reason}"
        yield from (f"  skipped {each.trial}: {each.reason}" for each in self.skipped)


@dataclass
class Report:
    dataset: str
    credit: str
    people: list[PersonReport] = field(default_factory=list)

    def path(self, folder: Path) -> Path:
        return folder / f"{file_name(self.dataset)}.report.json"

    def write(self, folder: Path) -> None:
        content = {"format_version": FORMAT_VERSION} | asdict(self)
        with replacing(self.path(folder)) as scratch:
            scratch.write_text(json.dumps(content, indent=1) + "\n", "utf-8")

    def lines(self, folder: Path) -> Iterator[str]:
        for person in self.people:
            yield from person.lines()
        trials = [trial for person in self.people for trial in person.trials]
        people = sum(bool(person.trials) for person in self.people)
        yield (
            f"{self.dataset}: {_count(len(trials), 'trial')} of {people} "
            f"{'person' if people == 1 else 'people'}, "
            f"{_count(sum(trial.contacts for trial in trials), 'contact')} kept, "
            f"{sum(len(person.rejected) for person in self.people)} rejected, "
            f"{_count(sum(len(person.skipped) for person in self.people), 'file')} skipped. "
            f"Details: {self.path(folder)}"
        )
        if not self.credit:
            yield "No credit is recorded for these data. Give --credit to have one in model cards."


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
