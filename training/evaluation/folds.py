"""Splits by person."""

import hashlib
from collections.abc import Sequence

from limbload.compile.errors import LimbloadError
from limbload.training.data.trial import Trial


def person_folds(trials: Sequence[Trial], count: int, seed: int = 0) -> list[frozenset[str]]:
    """The people to hold out in each fold: one each if there are no more than `count`.

    Each dataset is dealt round on its own, so every fold gets its share of each, and a person's
    fold does not depend on which other datasets are present.
    """
    dataset_of = {trial.person: trial.dataset for trial in trials}
    if len(dataset_of) < 2 or count < 2:
        raise LimbloadError(
            f"Holding people out takes at least 2 people and 2 folds, "
            f"not {len(dataset_of)} and {count}."
        )
    people = sorted(dataset_of, key=lambda person: _shuffled(seed, person))
    if len(people) <= count:
        return [frozenset([person]) for person in people]
    folds: list[set[str]] = [set() for _ in range(count)]
    for dataset in set(dataset_of.values()):
        members = [person for person in people if dataset_of[person] == dataset]
        for place, person in enumerate(members, start=_shuffled(seed, dataset)):
            folds[place % count].add(person)
    filled = [frozenset(fold) for fold in folds if fold]
    return filled if len(filled) > 1 else [frozenset(people[::2]), frozenset(people[1::2])]


def _shuffled(seed: int, name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"{seed}/{name}".encode()).digest()[:8])
