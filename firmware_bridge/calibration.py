"""Insole calibrations: two known loads make a line, and a versioned JSON file keeps it."""

from __future__ import annotations

import contextlib
import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limbload.compile.channels import COP_COLUMNS, GRAVITY_MPS2, ROLE_COLUMNS, Role
from limbload.compile.errors import LimbloadError
from limbload.firmware_bridge.json_text import parse_json

FORMAT = "limbload-insole-calibration"
FORMAT_VERSION = 1
INSOLES: tuple[Role, ...] = ("left_insole", "right_insole")
_LARGEST_FILE_BYTES = 65536
_LARGEST_SWAY = 0.15
_SWAY_PERCENTILES = (10, 90)
# Loading must raise the reading by this many times its sway in the air, this share, and this much.
_LEAST_RISE_SWAYS, _LEAST_RISE_SHARE, _LEAST_RISE = 3, 0.2, 1e-3
_LEAST_COP_FORCE_N = 20.0


@dataclass(frozen=True)
class InsoleCalibration:
    """Newtons are `(reading - zero) * newtons_per_unit`.

    `raw` tells whether the readings were a node's summed conductance or a device's own newtons,
    so that the line is never applied to the other kind.

    `zero_moment` is the lifted foot's conductance times its centre of pressure. Without it a node
    gives no centre of pressure, because nothing has shown that its cells are wired in order.
    """

    zero: float
    newtons_per_unit: float
    raw: bool
    load_kg: float
    made: str
    zero_moment: float | None = None

    def apply(self, table: NDArray[np.float64], insole: Role) -> None:
        """Correct the insole's columns of a decoder's table, in place."""
        force_column, forward_column = ROLE_COLUMNS[insole].start, COP_COLUMNS[insole][0]
        readings = table[:, force_column].copy()
        table[:, force_column] = (readings - self.zero) * self.newtons_per_unit
        if self.raw:
            table[:, forward_column] = self.forward_share(readings, table[:, forward_column])

    def forward_share(
        self, readings: NDArray[np.float64], raw_shares: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """A node's centre of pressure without the pressure of the laces. NaN when unloaded."""
        shares = np.full(len(readings), np.nan)
        if self.zero_moment is not None:
            loads = readings - self.zero
            is_loaded = loads * self.newtons_per_unit >= _LEAST_COP_FORCE_N
            np.divide(readings * raw_shares - self.zero_moment, loads, shares, where=is_loaded)
        return shares.clip(0, 1)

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
            np.ptp(np.percentile(part, _SWAY_PERCENTILES)) for part in (lifted, loaded)
        )
        least_rise = max(
            _LEAST_RISE_SWAYS * lifted_sway, _LEAST_RISE_SHARE * abs(level), _LEAST_RISE
        )
        if abs(rise) <= least_rise or (raw and rise < 0):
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
    entries = {
        role: {key: value for key, value in asdict(calibration).items() if value is not None}
        for role, calibration in sorted(insoles.items())
    }
    content = {"format": FORMAT, "format_version": FORMAT_VERSION, "insoles": entries}
    return json.dumps(content, indent=2) + "\n"


def load_calibration(path: Path) -> dict[Role, InsoleCalibration]:
    try:
        with path.open("rb") as file:
            content = parse_json(file.read(_LARGEST_FILE_BYTES), "it")
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise ValueError(f'it lacks "format": "{FORMAT}".')
        if (version := _number(content, "format_version")) <= FORMAT_VERSION:
            if not isinstance(insoles := content.get("insoles"), dict):
                raise ValueError("it lists no insoles.")
            return {role: _entry(role, entry) for role, entry in insoles.items()}
    except OSError as error:
        raise LimbloadError(
            f"{path}: {error.strerror}. Make it with limbload calibrate."
        ) from error
    except ValueError as error:
        raise LimbloadError(
            f"{path} is not an insole calibration, or is damaged: {error} "
            "limbload calibrate makes a new one."
        ) from error
    raise LimbloadError(
        f"{path} has format version {version:g}, and this release reads up to {FORMAT_VERSION}. "
        "Upgrade limbload."
    )


def _entry(role: str, entry: object) -> InsoleCalibration:
    if role not in INSOLES or not isinstance(entry, dict):
        raise ValueError(f"{role[:40]!r} is not the entry of {' or '.join(INSOLES)}.")
    if not (gain := _number(entry, "newtons_per_unit")):
        raise ValueError("newtons_per_unit is 0.")
    if entry.get("raw") not in (True, False):
        raise ValueError("raw must be true or false.")
    return InsoleCalibration(
        zero=_number(entry, "zero"),
        newtons_per_unit=gain,
        raw=bool(entry["raw"]),
        load_kg=_number(entry, "load_kg"),
        made=str(entry.get("made", "")),
        zero_moment=None if entry.get("zero_moment") is None else _number(entry, "zero_moment"),
    )


def _number(entry: Mapping[str, Any], key: str) -> float:
    with contextlib.suppress(KeyError, TypeError, ValueError, OverflowError):
        if math.isfinite(number := float(entry[key])):
            return number
    raise ValueError(f"{key} must be a number.")
