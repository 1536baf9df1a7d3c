"""Estimates as an OpenSim storage (.sto) file, under the coordinate names of its gait models."""

from collections.abc import Sequence
from typing import IO, Final

import numpy as np
from numpy.typing import NDArray

from limbload.compile.channels import GRAVITY_MPS2
from limbload.compile.text.formatting import format_lines

# Output: (name with {} for l or r, sign). As in gait2392 and gait2354, knee extension is positive.
_COORDINATES: Final = {
    "hip_extension_moment_nm_kg": ("hip_flexion_{}_moment", -1),
    "hip_abduction_moment_nm_kg": ("hip_adduction_{}_moment", -1),
    "knee_extension_moment_nm_kg": ("knee_angle_{}_moment", 1),
    "knee_abduction_moment_nm_kg": ("knee_adduction_{}_moment", -1),
    "hip_flexion_angle_deg": ("hip_flexion_{}", 1),
    "hip_adduction_angle_deg": ("hip_adduction_{}", 1),
    "knee_flexion_angle_deg": ("knee_angle_{}", -1),
    "grf_vertical_bw": ("ground_force_{}_vy", 1),
    "grf_fore_aft_bw": ("ground_force_{}_vx", 1),
}
_ROW_COUNT_WIDTH: Final = 12


class StorageWriter:
    """Streams rows of `samples.csv` into a seekable file, in N·m, N and degrees."""

    def __init__(self, file: IO[bytes], columns: Sequence[str], mass_kg: float) -> None:
        names, factors = ["time"], [1.0]
        for column in columns:
            side, _, output = column.partition("_")
            name, sign = _COORDINATES[output]
            per_unit = {"kg": mass_kg, "bw": mass_kg * GRAVITY_MPS2, "deg": 1.0}
            names.append(name.format(side[0]))
            factors.append(sign * per_unit[output.rpartition("_")[2]])
        self._file = file
        self._names = names
        self._factors = np.array(factors)
        self._rows = 0
        self._write_header()

    def write(self, table: NDArray[np.float64]) -> None:
        """Append rows of time and the columns, and bring the header's row count up to date."""
        self._file.write(format_lines(table * self._factors, [4] * len(self._names), "\t", "nan"))
        self._rows += len(table)
        end = self._file.tell()
        self._file.seek(0)
        self._write_header()
        self._file.seek(end)

    def _write_header(self) -> None:
        # The title takes up the room that the row count does not, so the header keeps its length.
        lines = [
            "limbload estimates" + " " * (_ROW_COUNT_WIDTH - len(str(self._rows))),
            "version=1",
            f"nRows={self._rows}",
            f"nColumns={len(self._names)}",
            "inDegrees=yes",
            "endheader",
            "\t".join(self._names),
        ]
        self._file.write("".join(f"{line}\n" for line in lines).encode())
