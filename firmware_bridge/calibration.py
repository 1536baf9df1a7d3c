"""Insole calibrations: two known loads make a line, and a versioned JSON file keeps it."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from limbload.compile.channels import GRAVITY_MPS2, Role
from limbload.compile.errors import LimbloadError

FORMAT = "limbload-insole-calibration"
FORMAT_VERSION = 1
INSOLES: tuple[Role, ...] = ("left_insole", "right_insole")
_LARGEST_FILE_BYTES = 65536
_LARGEST_SWAY = 0.15


@dataclass(frozen=True)
class InsoleCalibration:
    """Newtons are `(reading - zero) * newtons_per_unit`.

    `raw` tells whether the readings were a node's summed conductance or a device's own newtons,
    so that the line is never applied to the other kind.
    """

    zero: float
    newtons_per_unit: float
    raw: bool
    load_kg: float
    made: str

    @classmethod
    def fit(
        cls,
        lifted: NDArray[np.float64],
        loaded: NDArray[np.float64],
        load_kg: float,
        *,
        raw: bool,
        made: str,
    ) -> InsoleCalibration:
        """From readings with the foot in the air and with `load_kg` on it."""
        zero, level = float(np.median(lifted)), float(np.median(loaded))
        rise = level - zero
        lifted_sway, loaded_sway = (
            np.ptp(np.percentile(part, [10, 90])) for part in (lifted, loaded)
        )
        if abs(rise) <= max(3 * lifted_sway, 0.2 * abs(level), 1e-3) or (raw and rise < 0):
            raise LimbloadError(
                "The insole did not tell the lifted foot from the loaded one. "
                "Check that it is under this foot and that its wires hold."
            )
        if max(lifted_sway, loaded_sway) > 2 * _LARGEST_SWAY * abs(rise):
            raise LimbloadError(
                f"The load swayed by more than ±{_LARGEST_SWAY:.0%}. Hold still, or stand with "
                "that foot on a bathroom scale and give its reading as --load."
            )
        return cls(zero, load_kg * GRAVITY_MPS2 / rise, raw, load_kg, made)


def to_json(insoles: Mapping[Role, InsoleCalibration]) -> str:
    entries = {role: asdict(calibration) for role, calibration in sorted(insoles.items())}
    content = {"format": FORMAT, "format_version": FORMAT_VERSION, "insoles": entries}
    return json.dumps(content, indent=2) + "\n"


def load_calibration(path: Path) -> dict[Role, InsoleCalibration]:
    try:
        with path.open("rb") as file:
            content = json.loads(file.read(_LARGEST_FILE_BYTES))
        if content["format"] != FORMAT:
            raise KeyError("format")
        if content["format_version"] <= FORMAT_VERSION:
            return {role: _entry(role, entry) for role, entry in content["insoles"].items()}
    except OSError as error:
        raise LimbloadError(
            f"{path}: {error.strerror}. Make it with limbload calibrate."
        ) from error
    except (
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        RecursionError,
        OverflowError,
    ) as error:
        raise LimbloadError(
            f"{path} is not an insole calibration, or is damaged. Make one with limbload calibrate."
        ) from error
    raise LimbloadError(
        f"{path} has format version {content['format_version']}, and this release reads up to "
        f"{FORMAT_VERSION}. Upgrade limbload."
    )


def _entry(role: str, entry: dict[str, float]) -> InsoleCalibration:
    zero, gain = float(entry["zero"]), float(entry["newtons_per_unit"])
    if role not in INSOLES or not (math.isfinite(zero + gain) and gain):
        raise ValueError(role)
    return InsoleCalibration(
        zero, gain, bool(entry["raw"]), float(entry["load_kg"]), str(entry["made"])
    )
