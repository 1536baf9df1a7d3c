"""The dataset of every study: one row of time-normalised curves for each step."""

import hashlib
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from limbload.training.data.trial import Trial
from limbload.training.lab.capture import Array, Mask
from limbload.training.studies.data.spans import Span


@dataclass(frozen=True)
class Origin:
    """Where a step came from. `stance_share` is the part of its curves that is stance."""

    person: str
    cohort: str
    trial: str
    side: str
    start_s: float
    stance_share: float
    speed_mps: float = field(compare=False)

    @classmethod
    def of(cls, span: Span) -> "Origin":
        trial, contact = span.trial, span.contact
        share = min((contact.toe_off_s - span.start_s) / (span.end_s - span.start_s), 1)
        return cls(
            trial.person,
            trial.cohort,
            trial.name,
            contact.side,
            span.start_s,
            share,
            trial.speed_mps,
        )


@dataclass(frozen=True, eq=False)
class Curves:
    """Arrays are (steps, points, signals). `mechanics` feeds the physics term, in training only."""

    origins: tuple[Origin, ...]
    inputs: Array
    targets: Array
    mechanics: Array

    @cached_property
    def people(self) -> NDArray[np.str_]:
        return np.array([origin.person for origin in self.origins])

    @cached_property
    def cohorts(self) -> NDArray[np.str_]:
        return np.array([origin.cohort for origin in self.origins])

    @cached_property
    def digest(self) -> str:
        content = hashlib.sha256(repr((self.origins, self.inputs.shape)).encode())
        for values in (self.inputs, self.targets, self.mechanics):
            content.update(values.tobytes())
        return content.hexdigest()

    def of_people(self, people: Collection[str]) -> Mask:
        return np.isin(self.people, list(people))

    def take(self, steps: Mask) -> "Curves":
        origins = tuple(origin for origin, kept in zip(self.origins, steps, strict=True) if kept)
        return Curves(origins, self.inputs[steps], self.targets[steps], self.mechanics[steps])

    def thinned(self, most_steps: float) -> "Curves":
        """No more steps of one person than this, evenly spread over their trials."""
        kept = np.zeros(len(self.origins), bool)
        for person in np.unique(self.people):
            own = np.flatnonzero(self.people == person)
            places = np.linspace(0, len(own) - 1, int(min(len(own), most_steps)))
            kept[own[np.rint(places).astype(int)]] = True
        return self.take(kept)


@dataclass(frozen=True)
class Design:
    """Which spans a method looks at, what it sees of each, and what it is to estimate.

    `read_inputs(span, points)` gives (points, inputs). With `gaps`, unknown inputs are allowed.
    `read_mechanics` makes the targets the nearest real samples, so that its equations hold.
    """

    spans: Callable[[Sequence[Trial]], Iterator[Span]]
    points: int
    inputs: tuple[str, ...]
    read_inputs: Callable[[Span, int], Array]
    targets: tuple[str, ...]
    read_mechanics: Callable[[Span, int], Array] | None = None
    gaps: bool = False

    def read_targets(self, span: Span) -> Array:
        return (span.nearest if self.read_mechanics else span.read)(self.targets, self.points)

    def collect(self, trials: Sequence[Trial]) -> tuple[Curves, int]:
        """The steps of which everything is known, and how many others there were."""
        origins, inputs, targets, mechanics = [], [], [], []
        nothing = np.empty((self.points, 0))
        for span in self.spans(trials):
            origins.append(Origin.of(span))
            inputs.append(self.read_inputs(span, self.points))
            targets.append(self.read_targets(span))
            read = self.read_mechanics
            mechanics.append(read(span, self.points) if read else nothing)
        stacks = (np.array(each or [nothing])[: len(each)] for each in (inputs, targets, mechanics))
        found = Curves(tuple(origins), *stacks)
        needed = replace(found, inputs=found.targets) if self.gaps else found
        parts = np.concatenate([needed.inputs, needed.targets, needed.mechanics], axis=2)
        whole = np.isfinite(parts).all(axis=(1, 2))
        return found.take(whole), int((~whole).sum())
