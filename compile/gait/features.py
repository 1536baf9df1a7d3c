"""What the front ends give a model. A card names the version that its model was trained on."""

from typing import Final

from limbload.compile.channels import GRID_RATE_HZ, OUTPUTS, SensorSet
from limbload.compile.dsp.filters import butterworth

FRONT_END_VERSION: Final = 1
LOWPASS_ORDER: Final = 2
LOWPASS_HZ: Final = 12.0
LOWPASS: Final = butterworth(LOWPASS_ORDER, LOWPASS_HZ, GRID_RATE_HZ)

SHIN_FEATURES: Final = (
    *(f"acc_{axis}_mps2" for axis in "xyz"),
    *(f"gyr_{axis}_radps" for axis in "xyz"),
    "force_bw",
    "height_m",
    "stride_phase",
)
WAIST_FEATURES: Final = ("acc_forward_mps2", "acc_up_mps2", "since_turn_s", "step_s", "height_m")

FEATURES: Final[dict[SensorSet, tuple[str, ...]]] = {
    "shin+insole": SHIN_FEATURES,
    "shin": SHIN_FEATURES,
    "waist": WAIST_FEATURES,
}

# What a network may give. "stance" is positive while the foot is down, and crosses zero at the
# events. A waist model gives the landing leg's force and stance, and the leaving leg's.
PREDICTIONS: Final = (*OUTPUTS, "stance", "leaving_grf_vertical_bw", "leaving_stance")
