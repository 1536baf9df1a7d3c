"""Cross-validation by person, and Optuna searches that stay inside each fold."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from limbload.training.lab.capture import Array
from limbload.training.studies.data.curves import Curves
from limbload.training.studies.models.method import Method, validation_people
from limbload.training.studies.validation.jobs import Job, Runner
from limbload.training.studies.validation.scores import Scores

if TYPE_CHECKING:
    import optuna

Space = Callable[["optuna.Trial"], Method]

# Trials are proposed in waves of a fixed size, so that the number of workers changes nothing.
_WAVE = 2


@dataclass(frozen=True, eq=False)
class Holdout:
    """`folds` holds the people whom each fold leaves out."""

    curves: Curves
    folds: Sequence[frozenset[str]]
    runner: Runner
    seed: int = 0

    def estimate(
        self, methods: Mapping[str, Method | Sequence[Method]], repeats: int = 1, label: str = ""
    ) -> dict[str, Array]:
        """Every step's held-out estimates, (repeats, steps, points, targets), for each method.

        A sequence gives each fold a method of its own.
        """
        places = list(product(methods, range(repeats), range(len(self.folds))))
        jobs = []
        for name, repeat, fold in places:
            method = methods[name]
            own = method if isinstance(method, Method) else method[fold]
            jobs.append(self._job(own, self._others(fold), self.folds[fold], repeat))
        found = {name: np.full((repeats, *self.curves.targets.shape), np.nan) for name in methods}
        for (name, repeat, fold), result in zip(places, self.runner.run(jobs, label), strict=True):
            found[name][repeat, self.curves.of_people(self.folds[fold])] = result["estimates"]
        return found

    def search(self, space: Space, trials: int) -> list[tuple[Method, dict[str, Any]]]:
        """Each fold's best method and its settings, judged on a fifth of its training people.

        A resumed search replays its finished trials from their checkpoints.
        """
        import optuna

        optuna.logging.set_verbosity(optuna.logging.WARNING)
        startup = min(10, math.ceil(trials / 2))
        samplers = (
            optuna.samplers.TPESampler(n_startup_trials=startup, seed=self.seed + fold)
            for fold in range(len(self.folds))
        )
        studies = [optuna.create_study(sampler=sampler) for sampler in samplers]
        tried: dict[tuple[int, int], Method] = {}
        for done in range(0, trials, _WAVE):
            wave = [
                (fold, study.ask())
                for fold, study in enumerate(studies)
                for _ in range(min(_WAVE, trials - done))
            ]
            jobs = []
            for fold, trial in wave:
                tried[fold, trial.number] = space(trial)
                people = self._others(fold)
                judges = frozenset(validation_people(people, self.seed))
                jobs.append(self._job(tried[fold, trial.number], people - judges, judges or people))
            results = self.runner.run(jobs, f"search, trial {done + 1} of {trials}")
            for (fold, trial), job, result in zip(wave, jobs, results, strict=True):
                studies[fold].tell(trial, self._error(job, result["estimates"]))
        return [
            (tried[fold, study.best_trial.number], study.best_params)
            for fold, study in enumerate(studies)
        ]

    def _others(self, fold: int) -> frozenset[str]:
        return frozenset(self.curves.people.tolist()) - self.folds[fold]

    def _job(
        self, method: Method, train: frozenset[str], test: frozenset[str], repeat: int = 0
    ) -> Job:
        seed = self.seed + repeat
        return Job(self.curves, method, tuple(sorted(train)), tuple(sorted(test)), seed)

    def _error(self, job: Job, estimates: Array) -> float:
        judged = self.curves.take(self.curves.of_people(job.test))
        error = Scores.of(judged, estimates[None]).mean("rrmse_percent", range(estimates.shape[2]))
        return error if math.isfinite(error) else math.inf
