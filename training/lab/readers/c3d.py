"""C3D files, through ezc3d, which also applies the calibration matrix of type-4 plates."""

import faulthandler
import functools
import itertools
import struct
from pathlib import Path
from typing import Any

import ezc3d
import numpy as np
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from limbload.compile.channels import SIDES
from limbload.compile.errors import LimbloadError
from limbload.training.lab.capture import METRES_PER_UNIT, Capture, Plate, seen_markers
from limbload.training.lab.catalogue.people import HEIGHT_RANGE_M, MASS_RANGE_KG

_BLOCK_BYTES = 512
_INTEL = 84
_PATIENCE_S = 120
_IDLE_S = 60
_FACT_NAMES = {
    "mass_kg": ("bodymass", "a_bodymass_kg", "weight", "mass"),
    "height_m": ("height", "a_height_mm"),
    **{
        f"{side}_{joint}_width_m": (f"{side[0]}{joint}width", f"a_{side}_{joint}width_mm")
        for side in SIDES
        for joint in ("knee", "ankle")
    },
}
_PLAUSIBLE = {"mass_kg": MASS_RANGE_KG, "height_m": HEIGHT_RANGE_M}
_PLAUSIBLE_WIDTH_M = (0.03, 0.2)


def read_c3d(path: Path) -> Capture:
    """ezc3d can crash or hang on damaged parameters, so it runs in a process of its own."""
    _check_whole(path)
    try:
        return _worker().submit(_read, path.absolute()).result(_PATIENCE_S)
    except (BrokenProcessPool, TimeoutError) as error:
        _worker().shutdown(kill_workers=True)
        _worker.cache_clear()
        raise LimbloadError(f"{path.name} is damaged. Copy or export it again.") from error


@functools.cache
def _worker() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(max_workers=1, timeout=_IDLE_S)


def _read(path: Path) -> Capture:
    faulthandler.disable()  # the parent reports a crash, in one line
    try:
        content = ezc3d.c3d(str(path), extract_forceplat_data=True)
    except (OSError, RuntimeError, ValueError, LookupError, MemoryError) as error:
        raise LimbloadError(f"{path.name} cannot be read ({error}). Export it again.") from error
    parameters = content["parameters"]
    point = parameters["POINT"]
    unit = next(iter(point["UNITS"]["value"]), "").strip().lower() or "mm"
    rate_hz = float(content["header"]["points"]["frame_rate"])
    if unit not in METRES_PER_UNIT or not rate_hz > 0:
        raise LimbloadError(
            f"{path.name} gives its points in {unit!r} at {rate_hz:g} Hz. Export it in mm or m, "
            "with its frame rate."
        )
    scale = METRES_PER_UNIT[unit]
    points = content["data"]["points"][:3].T * scale
    groups = itertools.chain(["LABELS"], (f"LABELS{number}" for number in itertools.count(2)))
    labels = [
        label
        for group in itertools.takewhile(point.__contains__, groups)
        for label in point[group]["value"]
    ]
    markers = seen_markers(labels[: points.shape[1]], points)
    if not markers:
        raise LimbloadError(f"{path.name} holds no markers. Export it with its trajectories.")
    plates = tuple(
        _plate(f"plate {number}", platform, scale)
        for number, platform in enumerate(content["data"]["platform"], 1)
        if platform["force"].size
    )
    plate_rate_hz = float(content["header"]["analogs"]["frame_rate"])
    return Capture(path, rate_hz, markers, plates, plate_rate_hz, _facts(parameters))


def _check_whole(path: Path) -> None:
    """ezc3d trusts the header, so a foreign or cut-off file must not reach it."""
    with path.open("rb") as file:
        header = file.read(_BLOCK_BYTES)
        if len(header) < _BLOCK_BYTES or header[1] != 0x50 or header[0] < 2:
            raise LimbloadError(f"{path.name} is not a C3D file. Export it again, or remove it.")
        file.seek((header[0] - 1) * _BLOCK_BYTES + 3)
        processor = file.read(1)
    points, analogs, first, last, _, scale, data_block = struct.unpack_from("<5HfH", header, 2)
    word_bytes = 4 if scale < 0 and processor == bytes([_INTEL]) else 2
    data_bytes = (last - first + 1) * (4 * points + analogs) * word_bytes
    if not processor or path.stat().st_size < (data_block - 1) * _BLOCK_BYTES + data_bytes:
        raise LimbloadError(f"{path.name} is cut off. Copy or export it again.")


def _plate(name: str, platform: dict[str, Any], scale: float) -> Plate:
    corners_m = platform["corners"].T * scale
    centre_m = corners_m.mean(axis=0)
    force_n = platform["force"].T
    moment_nm = platform["moment"].T * scale + np.cross(centre_m, force_n)
    return Plate(name, np.hstack([force_n, moment_nm]), centre_m, corners_m)


def _facts(parameters: Any) -> dict[str, str | float]:
    stated: dict[str, Any] = {}
    for group in filter(parameters.__contains__, ("SUBJECT", "SUBJECTS", "PROCESSING")):
        entries = {
            name.lower(): np.ravel(entry["value"])
            for name, entry in parameters[group].items()
            if "value" in entry
        }
        stated |= {name: values[0] for name, values in entries.items() if len(values)}
        names = (str(name).lower() for name in entries.get("labels", ()))
        stated |= dict(zip(names, entries.get("values", ()), strict=False))
    facts: dict[str, str | float] = {
        fact: str(stated[name]).strip()
        for fact, name in (("subject", "names"), ("sex", "sex"), ("diagnosis", "diagnostic"))
        if name in stated
    }
    for fact, aliases in _FACT_NAMES.items():
        low, high = _PLAUSIBLE.get(fact, _PLAUSIBLE_WIDTH_M)
        # Labs enter lengths in m, cm or mm whatever the parameter's name says.
        scales = (1.0,) if fact == "mass_kg" else (1.0, 0.01, 0.001)
        for alias, scale in itertools.product(aliases, scales):
            try:
                value = float(stated.get(alias, "nan")) * scale
            except ValueError:
                continue
            if low <= value <= high:
                facts.setdefault(fact, value)
    return facts
