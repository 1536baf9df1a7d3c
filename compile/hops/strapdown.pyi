import numpy as np
from numpy.typing import ArrayLike, NDArray

def without_rotation(time_s: ArrayLike, readings: ArrayLike) -> NDArray[np.float64]: ...
