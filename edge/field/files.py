"""A test from recordings. Files may follow each other, or hold different sensors of one attempt."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from limbload.compile.errors import LimbloadError
from limbload.edge.field.joints.models import HopModel
from limbload.edge.field.record import FieldTest
from limbload.edge.field.session import LEG_ROLES, Session
from limbload.edge.field.vocabulary import TWO_LEGGED
from limbload.edge.files import open_recording
from limbload.edge.files.recording import Recording
from limbload.edge.files.roles import split_source


def read_test(
    blank: FieldTest,
    sources: Sequence[str],
    test: str | None,
    models: Sequence[HopModel],
    options: dict[str, Any],
) -> tuple[FieldTest, list[str]]:
    """The test in these `[ROLE=]FILE` sources, and the readers' warnings."""

    def read(recordings: list[Recording]) -> tuple[FieldTest, list[str]]:
        record = replace(blank, sensors=[], models={}, trials=[], run_steps=[])
        for recording in recordings:
            session = Session(record, test, models)
            session.orient(recording)
            for block in recording.blocks():
                session.process(block)
            session.finish()
        return record, [text for recording in recordings for text in recording.notes["warnings"]]

    takes = _takes(sources, options)
    in_turn, warnings = read(takes)
    one_for_each_leg = len(takes) == 2 and not _legs(takes[0]) & _legs(takes[1])
    if one_for_each_leg and (test in TWO_LEGGED or (test is None and _may_be_jumps(in_turn))):
        with contextlib.suppress(LimbloadError):  # files that cannot be aligned were made in turn
            together, its_warnings = read([_open(sources, options)])
            if together.trials and all(len(trial.sides) == 2 for trial in together.trials):
                return together, its_warnings
    return in_turn, warnings


def _open(sources: Sequence[str], options: dict[str, Any]) -> Recording:
    recording = open_recording(sources, only=LEG_ROLES, **options)
    if not _legs(recording):
        raise LimbloadError(
            f"{split_source(sources[0])[1]} has only a waist sensor. "
            "A field test needs an insole or a shin sensor."
        )
    return recording


def _legs(recording: Recording) -> set[str]:
    return {role.partition("_")[0] for role in recording.sensors if role in LEG_ROLES}


def _takes(sources: Sequence[str], options: dict[str, Any]) -> list[Recording]:
    """A file joins an earlier one if it adds a sensor to the same leg. Otherwise it follows it."""
    if (
        options.get("sensor_names")
        or options.get("offsets_s")
        or len(options.get("columns", ())) > 1
    ):
        return [_open(sources, options)]
    groups: list[dict[str, Recording]] = []
    for source in dict.fromkeys(sources):
        try:
            alone = _open([source], options)
        except LimbloadError:
            if len(sources) == 1 or split_source(source)[0] is None:
                raise
            return [_open(sources, options)]  # acceleration and angular rate may come apart
        for group in groups:
            others = group.values()
            repeats = any(
                set(alone.sensors) & set(other.sensors) & set(LEG_ROLES) for other in others
            )
            if not repeats and any(_legs(alone) & _legs(other) for other in others):
                group[source] = alone
                break
        else:
            groups.append({source: alone})
    return [
        _open(list(group), options) if len(group) > 1 else next(iter(group.values()))
        for group in groups
    ]


def _may_be_jumps(in_turn: FieldTest) -> bool:
    """Alone, one leg's share of a jump looks like a jump, or is too soft to be found."""
    sides = {side for trial in in_turn.trials for side in trial.sides}
    nothing_else = len(sides) < 2 and not in_turn.run_steps
    return nothing_else or any(trial.test in TWO_LEGGED for trial in in_turn.trials)
