"""A folder of lab files to a folder of prepared trials."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from tqdm import tqdm

from limbload.compile.errors import LimbloadError
from limbload.edge.atomic import replacing
from limbload.training.data.storage import file_name, save_trial
from limbload.training.data.trial import Trial
from limbload.training.lab.catalogue.datasets import identify_dataset
from limbload.training.lab.catalogue.marker_set import MarkerSet, marker_sets
from limbload.training.lab.catalogue.people import Subject, read_subjects
from limbload.training.lab.person import Labels, PersonReport, prepare_markers
from limbload.training.lab.readers.folder import Source, find_sources, person_of

REPORT_VERSION = 1


@dataclass(frozen=True)
class Options:
    """`everyone` holds facts for the people of whom the subjects table does not state them."""

    dataset: str | None = None
    credit: str | None = None
    marker_set: str | None = None
    subjects: Path | None = None
    everyone: Subject = field(default_factory=Subject)


@dataclass
class Report:
    dataset: str
    credit: str
    people: list[PersonReport] = field(default_factory=list)
    trials: list[dict[str, str | int]] = field(default_factory=list)


def prepare(folder: Path, out: Path, options: Options) -> Report:
    """Write a file for each trial and a report. A bad file is reported and costs only itself."""
    folder = folder.resolve()
    options.everyone.check("--mass and --height")
    sets, sources = marker_sets(options.marker_set), find_sources(folder)
    subjects = _subjects(folder, options.subjects)
    dataset, credit = identify_dataset(
        folder, [each.path.stem for each in sources], options.dataset
    )
    report = Report(dataset, options.credit or credit)
    unplaced = PersonReport("unknown")
    people: dict[str, list[Source]] = defaultdict(list)
    for source in sources:
        with unplaced.skipping(source.path.stem):
            people[person_of(source, folder, subjects)].append(source)
    for name, own in tqdm(people.items(), desc=dataset, unit="person", disable=None, leave=False):
        stated = {
            key: value for key, value in asdict(subjects.get(name, Subject())).items() if value
        }
        labels = Labels(
            dataset, report.credit, f"{dataset}/{name}", replace(options.everyone, **stated)
        )
        report.people.append(person := PersonReport(name))
        for trial in _trials(_named(own, folder), labels, sets, person):
            path = save_trial(trial, out)
            report.trials.append(
                {
                    "file": path.name,
                    "person": name,
                    "name": trial.name,
                    "activity": trial.activity,
                    "sensors": trial.sensors,
                    "contacts": len(trial.contacts),
                }
            )
    report.people += [unplaced] if unplaced.skipped else []
    if not report.trials:
        first = next(each for person in report.people for each in person.skipped)
        raise LimbloadError(f"No trial could be prepared. {first['file']}: {first['reason']}")
    with replacing(report_path(out, dataset)) as scratch:
        content = {"format_version": REPORT_VERSION} | asdict(report)
        scratch.write_text(json.dumps(content, indent=1) + "\n", "utf-8")
    return report


def report_path(out: Path, dataset: str) -> Path:
    return out / f"{file_name(dataset)}.report.json"


def _subjects(folder: Path, given: Path | None) -> dict[str, Subject]:
    beside = (
        path
        for place in (folder, folder.parent)
        for path in place.glob("[Ss][Uu][Bb][Jj][Ee][Cc][Tt][Ss].[Cc][Ss][Vv]")
    )
    path = given or next(beside, None)
    return read_subjects(path) if path else {}


def _named(sources: list[Source], folder: Path) -> dict[str, Source]:
    """A trial is named by its file, and by its path too where a person has two of that name."""
    stems = Counter(source.path.stem for source in sources)
    return {
        source.path.stem
        if stems[source.path.stem] == 1
        else source.path.relative_to(folder).as_posix(): source
        for source in sources
    }


def _trials(
    sources: dict[str, Source], labels: Labels, sets: list[MarkerSet], report: PersonReport
) -> Iterator[Trial]:
    with_markers = {name: source for name, source in sources.items() if source.has_markers}
    yield from prepare_markers(with_markers, labels, sets, report)
