from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

def parse_lines(
    text: bytes,
    separator: str,
    decimal_mark: str,
    columns: Sequence[int],
    converters: Sequence[Callable[[bytes], float]],
) -> tuple[NDArray[np.float64], NDArray[np.intp], list[tuple[int, int, bytes]]]:
    """Read the given columns of each line of `text`.

    Returns the values, shaped (lines, columns) with NaN for an empty or absent cell; each line's
    width up to its last filled cell; and (line, place in `columns`, cell) for every cell whose
    converter raised ValueError. A converter sees only the cells that are not plain numbers.
    A space as the separator stands for any run of spaces.
    """
