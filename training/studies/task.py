"""One dataset of a study, the methods tried on it, and the usual ways to show their scores."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from markupsafe import Markup

from limbload.edge.reports import charts
from limbload.training.lab.capture import Array, Mask
from limbload.training.studies.data.curves import Curves, Design
from limbload.training.studies.models.method import Method
from limbload.training.studies.reporting.report import Cell, Section, Table, name_and_unit
from limbload.training.studies.validation.holdout import Holdout, Space
from limbload.training.studies.validation.scores import (
    HIGHER_IS_BETTER,
    METRICS,
    Scores,
    person_means,
)
from limbload.training.studies.validation.statistics import verdict

BASELINE = "mean curve"
SEARCHED = "searched"
_COLOURS: tuple[charts.Colour, ...] = ("blue", "orange", "green")


@dataclass(eq=False)
class Task:
    """Wherever `targets` is optional, leaving it out means all of them."""

    name: str
    design: Design
    holdout: Holdout
    section: Section
    methods: dict[str, Method] = field(default_factory=dict)
    estimates: dict[str, Array] = field(default_factory=dict)
    scores: dict[str, Scores] = field(default_factory=dict)

    @property
    def curves(self) -> Curves:
        return self.holdout.curves

    def compare(self, methods: Mapping[str, Method], repeats: int = 1) -> None:
        """Cross-validate each method."""
        self.methods |= methods
        self._keep(self.holdout.estimate(methods, repeats, self.name))

    def search(self, space: Space, trials: int) -> None:
        """Cross-validate the whole search, under the name `SEARCHED`."""
        methods, settings = zip(*self.holdout.search(space, trials), strict=True)
        self._keep(self.holdout.estimate({SEARCHED: methods}, label=self.name))
        rows = [[str(fold), _in_words(own)] for fold, own in enumerate(settings, 1)]
        self.section.tables.append(
            Table(f"{self.name}: what each fold's search chose", ["fold", "settings"], rows, 2)
        )

    def columns(self, targets: Sequence[str] = ()) -> list[int]:
        return [self.design.targets.index(name) for name in targets or self.design.targets]

    def by_person(
        self, method: str, metric: str, targets: Sequence[str] = (), steps: Mask | None = None
    ) -> Array:
        return self.scores[method].by_person(metric, self.columns(targets), steps)

    def mean(
        self, method: str, metric: str, targets: Sequence[str] = (), steps: Mask | None = None
    ) -> float:
        return self.scores[method].mean(metric, self.columns(targets), steps)

    def verdict(
        self,
        method: str,
        rival: str,
        metric: str,
        targets: Sequence[str] = (),
        steps: Mask | None = None,
    ) -> tuple[str, float]:
        ours, theirs = (self.by_person(name, metric, targets, steps) for name in (method, rival))
        return verdict(ours, theirs, metric in HIGHER_IS_BETTER)

    def add_table(self, title: str, header: list[str], rows: list[list[Cell]], **more: Any) -> None:
        self.section.tables.append(Table(f"{self.name}: {title}", header, rows, **more))

    def add_scores(self, metric: str, methods: Sequence[str] = ()) -> None:
        """A row for each target, and a column for each method."""
        names = [*(methods or list(self.scores)[1:]), BASELINE]
        groups = {name_and_unit(target)[0]: [target] for target in self.design.targets}
        rows: list[list[Cell]] = [
            [label, *(self.mean(name, metric, targets) for name in names)]
            for label, targets in (groups | {"all": list(self.design.targets)}).items()
        ]
        self.add_table(METRICS[metric], ["output", *names], rows)

    def add_curves(self, methods: Sequence[str], targets: Sequence[str], x_label: str) -> None:
        self.section.charts += [self._chart(methods, target, x_label) for target in targets]

    def as_dict(self) -> dict[str, Any]:
        people = np.unique(self.curves.people).tolist()
        return {
            "people": len(people),
            "steps": len(self.curves.origins),
            "inputs": self.design.inputs,
            "folds": [sorted(fold) for fold in self.holdout.folds],
            "scores": {name: dict(self._scores_of(name)) for name in self.scores},
            "rrmse_percent_by_person": {
                name: dict(zip(people, self.by_person(name, "rrmse_percent").tolist(), strict=True))
                for name in self.scores
            },
        }

    def _scores_of(self, method: str) -> Iterator[tuple[str, dict[str, float]]]:
        for target in self.design.targets:
            metrics = [each for each in METRICS if each != "peak_error" or "vertical" in target]
            yield target, {metric: self.mean(method, metric, [target]) for metric in metrics}

    def _keep(self, estimates: dict[str, Array]) -> None:
        self.estimates |= estimates
        self.scores |= {name: Scores.of(self.curves, each) for name, each in estimates.items()}

    def _chart(self, methods: Sequence[str], target: str, x_label: str) -> Markup:
        percent, column = np.linspace(0, 100, self.design.points), self.columns([target])[0]
        true = person_means(self.curves, self.curves.targets[..., column])
        mean, spread = true.mean(axis=0), true.std(axis=0)
        lines = [charts.Line("lab ± SD", percent, mean, mean - spread, mean + spread, "grey")]
        for name, colour in zip(methods, _COLOURS, strict=False):
            found = person_means(self.curves, self.estimates[name][..., column].mean(axis=0))
            lines.append(charts.Line(name, percent, found.mean(axis=0), colour=colour))
        title, unit = name_and_unit(target)
        note = "Mean over held-out people."
        return charts.line_chart(
            title.capitalize(), lines, x_label=x_label, y_label=unit, note=note
        )


def _in_words(settings: dict[str, Any]) -> str:
    return ", ".join(
        f"{name} {value:.3g}" if isinstance(value, float) else f"{name} {value}"
        for name, value in settings.items()
    )
