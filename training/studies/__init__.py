"""Five published methods, as recipes over one dataset, model, hold-out and report framework."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from limbload.training.data.trial import Trial

__all__ = ["fit"]


def fit(settings: dict[str, Any], trials: "list[Trial]", out: Path) -> None:
    """What `limbload-train fit` does with a config of `kind = "physics"`. `out` is a folder."""
    from limbload.training.studies.physics_fit import fit_with_physics

    fit_with_physics(settings, trials, out)
