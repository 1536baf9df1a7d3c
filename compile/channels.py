"""The pipeline's input channels and its outputs, each declared once.

The build writes the compiled indices from these tables (see `enums.py`), so this module may import
only the standard library. Add new entries at the end of a table: programs rely on the order.
"""

from dataclasses import dataclass
from typing import Final, Literal, get_args

Side = Literal["left", "right"]
Role = Literal["left_shin", "right_shin", "left_insole", "right_insole", "waist"]
SensorSet = Literal["shin+insole", "shin", "waist"]

SIDES: Final[tuple[Side, ...]] = get_args(Side)
ROLES: Final[tuple[Role, ...]] = get_args(Role)
SENSOR_SETS: Final[tuple[SensorSet, ...]] = get_args(SensorSet)

GRAVITY_MPS2: Final = 9.80665
GRID_RATE_HZ: Final = 100
MIN_RATE_HZ: Final = 40
MAX_RATE_HZ: Final = 4000


@dataclass(frozen=True)
class Unit:
    """`suffix` ends a column's name. `symbol` suits a table's heading, and `words` a sentence."""

    suffix: str
    symbol: str
    words: str
    decimals: int
    """How many decimals are worth showing to a reader. Files keep more."""


ACCELERATION: Final = Unit("mps2", "m/s²", "m/s²", 2)
ANGULAR_RATE: Final = Unit("radps", "rad/s", "rad/s", 2)
NEWTONS: Final = Unit("n", "N", "newtons", 0)
MOMENT: Final = Unit("nm_kg", "N·m/kg", "N·m/kg", 2)
ANGULAR_IMPULSE: Final = Unit("nms_kg", "N·m·s/kg", "N·m·s/kg", 3)
DEGREES: Final = Unit("deg", "°", "degrees", 1)
BODY_WEIGHTS: Final = Unit("bw", "BW", "body weights", 2)
SHARE: Final = Unit("share", "", "shares of the whole", 2)
SECONDS: Final = Unit("s", "s", "seconds", 2)
METRES: Final = Unit("m", "m", "metres", 2)
SPEED: Final = Unit("mps", "m/s", "m/s", 2)


@dataclass(frozen=True)
class Quantity:
    """Anything with a column. `name` ends in its unit's suffix, and `label` is for readers."""

    name: str
    label: str
    unit: Unit


@dataclass(frozen=True)
class Channel(Quantity):
    """One column of `Samples`. A sensor's sample is whole without its `optional` channels."""

    role: Role
    optional: bool = False

    @property
    def quantity(self) -> str:
        """The name without its role and its unit, such as `cop_forward`."""
        return self.name.removeprefix(f"{self.role}_").removesuffix(f"_{self.unit.suffix}")


@dataclass(frozen=True)
class Output(Quantity):
    """One estimated curve.

    `tolerance` is the size of error, in `unit`, that training weighs like every other output's
    tolerance. `opensim_name` has `{}` for `l` or `r`. It and `opensim_sign` follow the gait2392
    and gait2354 models, in which knee extension is positive.
    """

    tolerance: float
    opensim_name: str
    opensim_sign: int


def _triad(role: Role, stem: str, label: str, unit: Unit) -> list[Channel]:
    return [
        Channel(f"{role}_{stem}_{axis}_{unit.suffix}", f"{label} {axis}", unit, role)
        for axis in "xyz"
    ]


def _accelerometer(role: Role) -> list[Channel]:
    return _triad(role, "acc", "Acceleration", ACCELERATION)


def _gyroscope(role: Role) -> list[Channel]:
    return _triad(role, "gyr", "Angular rate", ANGULAR_RATE)


def _centre_of_pressure(role: Role) -> list[Channel]:
    """Forward runs from 0 at the heel to 1 at the toe. Across is the insole's own sideways axis."""
    return [
        Channel(f"{role}_cop_{axis}_share", f"Centre of pressure, {axis}", SHARE, role, True)
        for axis in ("forward", "across")
    ]


# A sensor's required channels stand side by side.
_CHANNELS = (
    *_accelerometer("left_shin"),
    *_gyroscope("left_shin"),
    *_accelerometer("right_shin"),
    *_gyroscope("right_shin"),
    Channel("left_insole_force_n", "Force", NEWTONS, "left_insole"),
    Channel("right_insole_force_n", "Force", NEWTONS, "right_insole"),
    *_accelerometer("waist"),
    *_centre_of_pressure("left_insole"),
    *_centre_of_pressure("right_insole"),
)

# fmt: off
_OUTPUTS = (
    Output("hip_extension_moment_nm_kg", "Hip extension moment", MOMENT,
           0.1, "hip_flexion_{}_moment", -1),
    Output("hip_abduction_moment_nm_kg", "Hip abduction moment", MOMENT,
           0.1, "hip_adduction_{}_moment", -1),
    Output("knee_extension_moment_nm_kg", "Knee extension moment", MOMENT,
           0.1, "knee_angle_{}_moment", 1),
    Output("knee_abduction_moment_nm_kg", "Knee abduction moment", MOMENT,
           0.1, "knee_adduction_{}_moment", -1),
    Output("hip_flexion_angle_deg", "Hip flexion angle", DEGREES,
           6.0, "hip_flexion_{}", 1),
    Output("hip_adduction_angle_deg", "Hip adduction angle", DEGREES,
           6.0, "hip_adduction_{}", 1),
    Output("knee_flexion_angle_deg", "Knee flexion angle", DEGREES,
           6.0, "knee_angle_{}", -1),
    Output("grf_vertical_bw", "Vertical ground force", BODY_WEIGHTS,
           0.06, "ground_force_{}_vy", 1),
    Output("grf_fore_aft_bw", "Fore-aft ground force", BODY_WEIGHTS,
           0.04, "ground_force_{}_vx", 1),
)
# fmt: on

CHANNEL_TABLE: Final = {channel.name: channel for channel in _CHANNELS}
CHANNELS: Final = tuple(CHANNEL_TABLE)
ROLE_CHANNELS: Final[dict[Role, tuple[str, ...]]] = {
    role: tuple(each.name for each in _CHANNELS if each.role == role and not each.optional)
    for role in ROLES
}
ROLE_COLUMNS: Final[dict[Role, slice]] = {
    role: slice(CHANNELS.index(names[0]), CHANNELS.index(names[-1]) + 1)
    for role, names in ROLE_CHANNELS.items()
}
OPTIONAL_QUANTITIES: Final = {each.quantity: each for each in _CHANNELS if each.optional}
OPTIONAL_COLUMNS: Final[dict[Role, list[int]]] = {
    role: [at for at, each in enumerate(_CHANNELS) if each.role == role and each.optional]
    for role in ROLES
}
COP_CHANNELS: Final[dict[Role, tuple[str, ...]]] = {
    role: tuple(name for name in CHANNELS if name.startswith(f"{role}_cop_")) for role in ROLES
}
COP_COLUMNS: Final[dict[Role, list[int]]] = {
    role: [CHANNELS.index(name) for name in names] for role, names in COP_CHANNELS.items()
}
REQUIRED_CHANNELS: Final = tuple(each.name for each in _CHANNELS if not each.optional)

OUTPUT_TABLE: Final = {output.name: output for output in _OUTPUTS}
OUTPUTS: Final = tuple(OUTPUT_TABLE)
MOMENTS: Final = tuple(output.name for output in _OUTPUTS if output.unit == MOMENT)
ANGLES: Final = tuple(output.name for output in _OUTPUTS if output.unit == DEGREES)
FORCES: Final = tuple(output.name for output in _OUTPUTS if output.unit == BODY_WEIGHTS)
