"""How a gait model is trained: a TOML file, which may build on a shipped recipe."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

from limbload.compile.channels import OUTPUTS, SENSOR_SETS, SensorSet
from limbload.compile.errors import LimbloadError
from limbload.compile.gait.features import FEATURES
from limbload.edge.files.documents import pop_format_version, read_toml
from limbload.edge.models.file import SHIPPED_NAMES
from limbload.edge.models.gait_model import window_of

FORMAT_VERSION = 1
SHIPPED = {path.stem: path for path in sorted(Path(__file__).with_name("recipes").glob("*.toml"))}
INSOLE_FEATURES = ("force_bw", "forefoot_load_bw", "has_cop")

_LIMITS = {
    "seed": (0, 2**32 - 1),
    "folds": (2, 100),
    "strides": (50, 100_000),
    "steps": (20, 1_000_000),
    "running_share": (0.01, 0.99),
    "measured_share": (0.01, 0.99),
    "wear": (0, 3),
    "size_spread": (0, 0.2),
    "tempo_spread": (0, 0.2),
    "height_power": (0, 2),
    "load_share": (0, 0.9),
    "smoothness": (0, 100),
    "peak_weight": (0, 100),
    "weight_decay": (0, 100),
    "learning_rate": (1e-6, 1),
}


@dataclass(frozen=True)
class Recipe:
    """docs/training.md explains each key."""

    name: str
    sensor_set: SensorSet
    window: list[dict[str, Any]]
    hidden: list[int]
    seed: int
    folds: int
    hold_out: str
    strides: int
    steps: int
    running_share: float
    measured_share: float
    wear: float
    size_spread: float
    tempo_spread: float
    height_power: float
    load_share: float
    smoothness: float
    peak_weight: float
    weight_decay: float
    learning_rate: float

    @classmethod
    def parse(cls, settings: Mapping[str, Any]) -> Self:
        """Keys that are left out come from the shipped recipe for the same sensor set."""
        sensor_set = str(settings.get("sensor_set", SENSOR_SETS[0])).lower()
        if sensor_set not in SENSOR_SETS:
            raise LimbloadError(f"sensor_set must be one of {', '.join(SENSOR_SETS)}.")
        values = read_settings(SHIPPED_NAMES[sensor_set]) | dict(settings)
        values["sensor_set"] = sensor_set
        kinds = {field.name: field.type for field in fields(cls)}
        for key in sorted(values.keys() - kinds.keys()):
            close = difflib.get_close_matches(key, kinds, 1)
            hint = f"Did you mean {close[0]!r}?" if close else f"The keys are {', '.join(kinds)}."
            raise LimbloadError(f"Unknown key {key!r}. {hint}")
        for key, (low, high) in _LIMITS.items():
            if type(values[key]) not in (int, kinds[key]) or not low <= values[key] <= high:
                kind = "whole number" if kinds[key] is int else "number"
                raise LimbloadError(f"{key} must be a {kind} from {low} to {high}.")
        recipe = cls(**values)
        recipe._check_shapes()
        return recipe

    @property
    def span_ticks(self) -> int:
        return window_of(self.sensor_set, self.window).span_ticks

    @property
    def predictions(self) -> tuple[str, ...]:
        if self.sensor_set == "waist":
            return ("grf_vertical_bw", "stance", "leaving_grf_vertical_bw", "leaving_stance")
        measured = "grf_vertical_bw" if self.sensor_set == "shin+insole" else None
        return (*(name for name in OUTPUTS if name != measured), "stance")

    def _check_shapes(self) -> None:
        if not isinstance(self.name, str) or not self.name.isprintable() or not self.name:
            raise LimbloadError('name must be one line of text, such as "my_cohort".')
        widths = self.hidden if isinstance(self.hidden, list) else [0]
        if not all(type(width) is int and 1 <= width <= 1024 for width in widths):
            raise LimbloadError("hidden must list layer widths up to 1024, such as [96, 48].")
        if self.hold_out not in ("labs", "people"):
            raise LimbloadError('hold_out must be "labs" or "people".')
        features = [name for name in FEATURES[self.sensor_set] if name not in INSOLE_FEATURES]
        if self.sensor_set == "shin+insole":
            features += INSOLE_FEATURES
            if self.peak_weight:
                raise LimbloadError("An insole measures the loading peak. Set peak_weight to 0.")
        elif self.load_share:
            raise LimbloadError("load_share needs an insole. Set it to 0.")
        try:
            usable = self.span_ticks and all(tap["feature"] in features for tap in self.window)
        except (KeyError, TypeError, ValueError, OverflowError):
            usable = False
        if not usable:
            raise LimbloadError(
                "Each window entry needs centre, scale, lags_ms from 0 to 1270, and a feature out "
                f"of {', '.join(features)}."
            )


def read_settings(config: str) -> dict[str, Any]:
    """A TOML file, or the shipped recipe of that name."""
    path = SHIPPED.get(config, Path(config))
    if not path.is_file():
        raise LimbloadError(f"{config} is neither a file nor one of {', '.join(SHIPPED)}.")
    settings = {key.lower(): value for key, value in read_toml(path).items()}
    if not settings:
        raise LimbloadError(f'{path} is empty. Give at least sensor_set = "shin" or the like.')
    pop_format_version(path, settings, FORMAT_VERSION)
    if settings.get("kind", "gait") == "gait":
        settings.pop("kind", None)
        settings.setdefault("name", path.stem)
    return settings
