"""Names and order of the pipeline's inputs and outputs. The compiled loop relies on the order."""

from typing import Final, Literal

Side = Literal["left", "right"]
Role = Literal["left_shin", "right_shin", "left_insole", "right_insole", "waist"]
SensorSet = Literal["shin+insole", "shin", "waist"]

SIDES: Final[tuple[Side, ...]] = ("left", "right")
ROLES: Final[tuple[Role, ...]] = ("left_shin", "right_shin", "left_insole", "right_insole", "waist")
SENSOR_SETS: Final[tuple[SensorSet, ...]] = ("shin+insole", "shin", "waist")

GRAVITY_MPS2: Final = 9.80665
GRID_RATE_HZ: Final = 100
MIN_RATE_HZ: Final = 40
MAX_RATE_HZ: Final = 4000

_ACC = tuple(f"acc_{axis}_mps2" for axis in "xyz")
_GYR = tuple(f"gyr_{axis}_radps" for axis in "xyz")
_QUANTITIES = {"shin": _ACC + _GYR, "insole": ("force_n",), "waist": _ACC}

ROLE_CHANNELS: Final[dict[Role, tuple[str, ...]]] = {
    role: tuple(f"{role}_{quantity}" for quantity in _QUANTITIES[role.rpartition("_")[2]])
    for role in ROLES
}
CHANNELS: Final = tuple(name for role in ROLES for name in ROLE_CHANNELS[role])
ROLE_COLUMNS: Final[dict[Role, slice]] = {
    role: slice(CHANNELS.index(names[0]), CHANNELS.index(names[-1]) + 1)
    for role, names in ROLE_CHANNELS.items()
}

MOMENTS: Final = (
    "hip_extension_moment_nm_kg",
    "hip_abduction_moment_nm_kg",
    "knee_extension_moment_nm_kg",
    "knee_abduction_moment_nm_kg",
)
ANGLES: Final = ("hip_flexion_angle_deg", "hip_adduction_angle_deg", "knee_flexion_angle_deg")
FORCES: Final = ("grf_vertical_bw", "grf_fore_aft_bw")
OUTPUTS: Final = MOMENTS + ANGLES + FORCES
