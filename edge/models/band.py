"""The healthy band: stride curves of the people whom the shipped models were trained on."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from limbload.edge.models.file import shipped_model


@cache
def healthy_band(activity: str) -> dict[str, tuple[NDArray[np.float64], NDArray[np.float64]]]:
    """Each output's mean and its SD between people, from lab data, laid out as `Step.curves`."""
    curves = shipped_model("shin").card["reference_curves"].get(activity, {})
    return {
        name: (np.array(curve["mean"], dtype=float), np.array(curve["sd"], dtype=float))
        for name, curve in curves.items()
    }
