from collections.abc import Iterable, Mapping
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from limbload.compile.channels import SensorSet

_Estimates = TypeVar("_Estimates")
_Margins = Mapping[str, Mapping[str, tuple[float, float]]]

class Packer(Generic[_Estimates]):
    def __init__(
        self,
        estimates_type: type[_Estimates],
        step_type: type,
        models: Mapping[SensorSet, tuple[str, _Margins]],
    ) -> None: ...
    def pack(self, collected: tuple[object, ...]) -> _Estimates: ...

def tabulate_steps(
    steps: Iterable[object], measures: Iterable[str], with_intervals: bool
) -> NDArray[np.float64]: ...
