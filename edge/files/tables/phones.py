"""What phone apps leave unsaid about acceleration: gravity, unit and sign."""

from dataclasses import replace
from typing import cast

import numpy as np

from limbload.compile.channels import GRAVITY_MPS2
from limbload.edge.files import problems
from limbload.edge.files.problems import UnusableFile
from limbload.edge.files.streams import Block
from limbload.edge.files.survey import first_samples
from limbload.edge.files.tables.reader import TableFile, TableStream
from limbload.edge.files.text import normal_name, read_text


def settle_acceleration(file: TableFile) -> TableFile:
    """Refuse acceleration without gravity, and bring an iPhone's into our convention."""
    streams = []
    for stream in cast("list[TableStream]", file.streams):
        head = first_samples(file, stream)[0] if stream.kind == "acc" else None
        scale = _scale(file, head) if head else 1.0
        streams.append(replace(stream, factors=tuple(scale * each for each in stream.factors)))
    return replace(file, streams=streams)


def _scale(file: TableFile, head: Block) -> float:
    seconds = np.split(head.values, np.flatnonzero(np.diff(np.floor(head.time_s))) + 1)
    steady = float(np.median([np.linalg.norm(second.mean(axis=0)) for second in seconds]))
    name = file.path.name.lower()
    if file.format == "sensor_logger" and "uncalibrated" in name and 0.7 < steady < 1.3:
        return -GRAVITY_MPS2  # only an iPhone that does not standardise saves g
    if steady < GRAVITY_MPS2 / 2:
        hint = ""
        if file.format == "sensor_logger":
            hint = " Use TotalAcceleration.csv, or on an iPhone AccelerometerUncalibrated.csv."
            if "acc" not in name:
                hint += " If this is the gyroscope's file, put Gyroscope back in its name."
        raise UnusableFile(file.path, problems.GRAVITY_REMOVED + hint)
    return -1.0 if file.format == "sensor_logger" and _is_unstandardised_iphone(file) else 1.0


def _is_unstandardised_iphone(file: TableFile) -> bool:
    path = file.path.with_name("Metadata.csv")
    if not path.is_file():
        return False
    names, values, *_ = (*map(file.table.dialect.split, read_text(path).split("\n")), [])
    facts = dict(zip(map(normal_name, names), map(str.lower, values), strict=False))
    return facts.get("platform") == "ios" and facts.get("standardisation") != "true"
