"""Every threshold of the gait pipeline, with its unit, its effect and its source.

A name ends in its unit. A tick is one sample of the 100 Hz grid, so 10 ms, and a share or a ratio
has no unit. Unless a threshold names its own source, it was chosen during development by
looking at real recordings. None was fitted, and none is taken from a publication.

The build turns each group into a C struct of the same name (see `enums.py`), so these modules may
import only the standard library. Changing a value needs no rebuild, but adding a field does.

The `swing`, `shin` and `trunk` groups and the mountings also shape the features that models
receive. A change to them may need a new front-end version: see `gait/features.py`.
"""

from dataclasses import dataclass, field

from limbload.compile.parameters.kinematics import KinematicsParameters, PhysicsParameters
from limbload.compile.parameters.leg import (
    InsoleParameters,
    LagParameters,
    LegParameters,
    PlausibilityParameters,
    SaturationParameters,
)
from limbload.compile.parameters.sensor import MountingParameters, SensorParameters
from limbload.compile.parameters.shin import ShinParameters, StrideParameters, SwingParameters
from limbload.compile.parameters.waist import (
    BoutParameters,
    FootfallParameters,
    StepParameters,
    TrunkParameters,
    WaistParameters,
)


@dataclass(frozen=True)
class Parameters:
    """One group for each stage. Pass a changed copy to `Pipeline` to try other values."""

    sensor: SensorParameters = field(default_factory=SensorParameters)
    mounting: MountingParameters = field(default_factory=MountingParameters)
    shin: ShinParameters = field(default_factory=ShinParameters)
    swing: SwingParameters = field(default_factory=SwingParameters)
    stride: StrideParameters = field(default_factory=StrideParameters)
    kinematics: KinematicsParameters = field(default_factory=KinematicsParameters)
    physics: PhysicsParameters = field(default_factory=PhysicsParameters)
    insole: InsoleParameters = field(default_factory=InsoleParameters)
    saturation: SaturationParameters = field(default_factory=SaturationParameters)
    lag: LagParameters = field(default_factory=LagParameters)
    leg: LegParameters = field(default_factory=LegParameters)
    plausibility: PlausibilityParameters = field(default_factory=PlausibilityParameters)
    trunk: TrunkParameters = field(default_factory=TrunkParameters)
    footfall: FootfallParameters = field(default_factory=FootfallParameters)
    bout: BoutParameters = field(default_factory=BoutParameters)
    step: StepParameters = field(default_factory=StepParameters)
    waist: WaistParameters = field(default_factory=WaistParameters)


DEFAULTS = Parameters()
