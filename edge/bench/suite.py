"""Run every measurement that suits a model, and gather them in one result."""

import sys
from collections.abc import Callable
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from tqdm import tqdm

from limbload.compile.channels import SensorSet
from limbload.compile.errors import LimbloadError
from limbload.edge.bench.commands import measure_analyze, measure_run
from limbload.edge.bench.inference import measure_inference
from limbload.edge.bench.machine import conditions, describe_machine
from limbload.edge.bench.results import FORMAT, FORMAT_VERSION
from limbload.edge.bench.serial_latency import measure_serial
from limbload.edge.bench.stages import measure_stages
from limbload.edge.bench.stream import measure_stream
from limbload.edge.bench.tables import Result
from limbload.edge.bench.walk import Workload
from limbload.edge.models.file import (
    ModelFile,
    model_id,
    read_content,
    refuse_damaged,
    shipped_model,
)
from limbload.edge.models.gait_model import GaitModel

_QUICK_S, _FULL_S = 1.0, 4.0  # the unit of time for one measurement
_QUICK_RECORDING_S, _FULL_RECORDING_S = 1200, 8640

Measurements = dict[str, Callable[[], dict[str, Any]]]


def run_benchmark(model: Path | None, use: SensorSet | None, *, quick: bool) -> Result:
    """A measurement that cannot be made is listed under `not_measured`, with the reason."""
    unit_s = _QUICK_S if quick else _FULL_S
    content = read_content(model) if model else shipped_model(use or "shin+insole").content
    try:
        refuse_damaged(content)
    except LimbloadError as error:
        raise LimbloadError(f"{model}: {error}") from error
    result: Result = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "limbload_version": version("limbload"),
        "measured_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "quick": quick,
        "machine": describe_machine(),
        "conditions": {"before": conditions()},
        "model": {"id": _identity(content, model), "bytes": len(content)},
    }
    measurements: Measurements = {"engines": lambda: measure_inference(content, 2 * unit_s)}
    try:
        workload = Workload(GaitModel(ModelFile.from_bytes(content)).sensor_set, model)
        measurements |= _pipeline_measurements(workload, content, quick)
    except LimbloadError as error:
        result["not_measured"] = {"pipeline": str(error)}

    with tqdm(measurements.items(), leave=False, disable=None, unit="part") as progress:
        for part, measure in progress:
            progress.set_description(part)
            try:
                found = measure()
            except (LimbloadError, OSError) as error:
                if part == "engines":
                    raise
                found = {"not_measured": {part: str(error)}}
            for key, value in found.items():
                result[key] = result.get(key, {}) | value
    result["conditions"]["after"] = conditions()
    return result


def _pipeline_measurements(workload: Workload, content: bytes, quick: bool) -> Measurements:
    unit_s, recording_s = (_QUICK_S, _QUICK_RECORDING_S) if quick else (_FULL_S, _FULL_RECORDING_S)
    measurements: Measurements = {
        "stream": lambda: measure_stream(workload, content, unit_s),
        "stages": lambda: {"stages_us": measure_stages(workload, unit_s / 2)},
        "serial": lambda: {"serial": measure_serial(workload, 3 * unit_s)},
    }
    if sys.platform != "linux":
        return measurements | {"commands": lambda: {"not_measured": {"commands": "Linux only."}}}
    return measurements | {
        "run": lambda: {"run": measure_run(workload, 3 * unit_s)},
        "analyze": lambda: {"analyze": measure_analyze(workload, recording_s)},
    }


def _identity(content: bytes, path: Path | None) -> str:
    try:
        return ModelFile.from_bytes(content).model_id
    except LimbloadError:  # engines can be raced without a card
        return model_id(path.stem if path else "model", content)
