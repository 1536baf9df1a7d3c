"""A fitted network as a hop model file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from torch import nn

from limbload.edge.field.tracking.traces import Array
from limbload.edge.models.file import ModelFile
from limbload.training.data.trial import Trial
from limbload.training.export import to_onnx, to_tflite, with_card
from limbload.training.hops.scoring import Errors, withheld


@dataclass(frozen=True)
class Scaling:
    """All inputs share one int8 scale, and so do all outputs, so each is standardised first."""

    mean: Array
    scale: Array

    @classmethod
    def of(cls, rows: Array) -> "Scaling":
        return cls(rows.mean(axis=0), rows.std(axis=0).clip(1e-3))

    def apply(self, rows: Array) -> Array:
        return (rows - self.mean) / self.scale


def pack(
    net: nn.Module,
    rows: Array,
    scalings: tuple[Scaling, Scaling],
    trials: Sequence[Trial],
    **card: Any,
) -> ModelFile:
    """`rows` span the standardised inputs to expect. Outputs are withheld until scored."""
    for end, scaling in zip(("input", "output"), scalings, strict=True):
        card |= {f"{end}_mean": scaling.mean.tolist(), f"{end}_scale": scaling.scale.tolist()}
    card |= {
        "kind": "hop",
        "people": sorted({trial.person for trial in trials}),
        "credits": sorted({trial.credit for trial in trials}),
        "errors": {},
        "withheld": card["outputs"],
    }
    return ModelFile.from_bytes(to_tflite(to_onnx(net.eval(), rows.shape[1]), rows, card))


def with_errors(model: ModelFile, errors: Errors) -> ModelFile:
    card = model.card | {"errors": errors, "withheld": withheld(model.card["outputs"], errors)}
    return ModelFile.from_bytes(with_card(model.content, card))
