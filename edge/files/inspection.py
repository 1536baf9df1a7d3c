"""What a file holds, stream by stream."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from limbload.edge.files.problems import NO_SAMPLES, UnusableFile
from limbload.edge.files.recording import open_files
from limbload.edge.files.streams import COP_KINDS, WIDTHS, SensorFile, Stream, Tally
from limbload.edge.files.survey import Survey, survey


def inspect_file(
    path: Path, *, rate_hz: float | None = None, columns: Sequence[str] = ()
) -> tuple[SensorFile, list[tuple[Stream, dict[str, Any]]]]:
    """The file, and for each stream its name, kind, rate, count of samples and first sample."""
    file = open_files([path], rate_hz, columns)[path]
    surveys = [surveyed for stream in file.streams if (surveyed := survey(file, stream))]
    if not surveys:
        raise UnusableFile(path, NO_SAMPLES)
    counts = _count_samples(surveys)
    return file, [
        (
            each.stream,
            {
                "name": each.stream.name,
                "kind": each.stream.kind,
                "rate_hz": round(each.pace.rate_hz, 3),
                "samples": counts[each],
                "first": [float(f"{value:.12g}") for value in each.head.values[0]],
            }
            | _centre_of_pressure(each.stream),
        )
        for each in surveys
    ]


def _centre_of_pressure(stream: Stream) -> dict[str, list[str]]:
    axes = [each.kind.removeprefix("cop_") for each in stream.companions if each.kind in COP_KINDS]
    return {"centre_of_pressure": axes} if axes else {}


def _count_samples(surveys: list[Survey]) -> dict[Survey, int]:
    """The rows that hold each stream, from its first real sample on. One pass a timeline."""
    counts = dict.fromkeys(surveys, 0)
    for timeline in dict.fromkeys(each.stream.timeline for each in surveys):
        group = [each for each in surveys if each.stream.timeline == timeline]
        file, tally = group[0].file, Tally()
        streams = [replace(each.stream, zeros_are_missing=False) for each in group]
        edges = np.cumsum([WIDTHS[stream.kind] for stream in streams])[:-1]
        zeros = dict.fromkeys(group, 0)
        for block in file.read(streams, tally):
            for each, values in zip(group, np.hsplit(block.values, edges), strict=True):
                if each.stream.zeros_are_missing:
                    values = values[block.time_s >= each.head.time_s[0]]
                    zeros[each] += int((values == 0).all(axis=1).sum())
                counts[each] += int(np.isfinite(values).all(axis=1).sum())
        file.remarks += tally.remarks() + [
            f"{count} samples of {each.stream.name} are all zeros, and will count as lost."
            for each, count in zeros.items()
            if count
        ]
    return counts
