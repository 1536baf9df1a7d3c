"""Push-off and landing models for `limbload hop --model`."""

from limbload.training.hops.fitting import fit
from limbload.training.hops.scoring import evaluate

__all__ = ["evaluate", "fit"]
