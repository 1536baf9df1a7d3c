import numpy as np
from numpy.typing import ArrayLike, NDArray

class Resampler:
    def __init__(self, channels: int) -> None: ...
    def process(
        self, time_s: ArrayLike, block: ArrayLike
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
