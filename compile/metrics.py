"""Names and order of what is computed for each step. The compiled loop relies on the order."""

from typing import Final

from limbload.compile.channels import MOMENTS

_STEMS = tuple(name.removesuffix("_nm_kg") for name in MOMENTS)

PEAKS: Final = ("loading_peak_bw", *(f"{stem}_peak_nm_kg" for stem in _STEMS))
IMPULSES: Final = tuple(f"{stem}_impulse_nms_kg" for stem in _STEMS)
METRICS: Final = PEAKS + IMPULSES

ACTIVITIES: Final = ("walk", "run", "other")

# A stride curve has stance on points 0 to 30 and the swing that led up to it on points 30 to 50.
CURVE_POINTS: Final = 51
CURVE_TOE_OFF_POINT: Final = 30
