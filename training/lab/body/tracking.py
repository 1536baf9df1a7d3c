"""Follow a calibrated skeleton through a trial."""

from dataclasses import dataclass

from limbload.compile.channels import Side
from limbload.compile.errors import LimbloadError
from limbload.training.lab.body.calibration import HIP_CENTRE, KNEE_CENTRE, Leg, Skeleton
from limbload.training.lab.body.repair import (
    BELLY_STRAIN_M,
    LIMB_STRAIN_M,
    SHOULDER_STRAIN_M,
    repair,
)
from limbload.training.lab.body.rigid import Cluster, Pose, axes_along, fit_pose, in_axes, typical
from limbload.training.lab.capture import UP, Array, Capture, Markers
from limbload.training.lab.series import hold_across_gaps, known


@dataclass(frozen=True, eq=False)
class LegTrack:
    """Each pose has its origin at the segment's upper joint: hip, knee and ankle."""

    thigh: Pose
    shin: Pose
    foot: Pose
    heel_m: Array
    toe_m: Array


@dataclass(frozen=True, eq=False)
class Track:
    """Unfiltered poses at the markers' rate. The pelvis has its origin at the sacrum."""

    rate_hz: float
    pelvis: Pose
    trunk: Pose | None
    legs: dict[Side, LegTrack]
    notes: list[str]

    @property
    def frames(self) -> int:
        return len(self.pelvis.origin_m)


def track(skeleton: Skeleton, capture: Capture) -> Track:
    notes: list[str] = []

    def follow(cluster: Cluster, strain_m: float = LIMB_STRAIN_M) -> Pose:
        points, found = repair(cluster, capture.markers, capture.rate_hz, strain_m)
        notes.extend(found)
        return fit_pose(cluster.shape_m, points)

    pelvis = follow(skeleton.pelvis, BELLY_STRAIN_M)
    legs = {}
    for side, leg in skeleton.legs.items():
        shin, foot = follow(leg.shin), follow(leg.foot)
        thigh = _thigh(leg, capture.markers, capture.rate_hz, pelvis.to_lab(leg.hip_m), shin)
        if min(_agreement(pelvis, thigh), _agreement(thigh, shin), _agreement(shin, foot)) < 0:
            raise LimbloadError(
                f"a segment of the {side} leg faces backward. Check its labels, here and in the "
                "static trial."
            )
        at_ankle = Pose(foot.rotation, shin.to_lab(-leg.shin_length_m * UP))
        legs[side] = LegTrack(thigh, shin, at_ankle, foot.origin_m, foot.to_lab(leg.toe_m))
    trunk = follow(skeleton.trunk, SHOULDER_STRAIN_M) if skeleton.trunk else None
    return Track(capture.rate_hz, pelvis, trunk, legs, notes)


def _agreement(upper: Pose, lower: Pose) -> float:
    """The usual cosine between two segments' sideways axes."""
    cosine = typical((upper.rotation[..., 2] * lower.rotation[..., 2]).sum(axis=1))
    return 1.0 if cosine is None else float(cosine)


def _thigh(leg: Leg, markers: Markers, rate_hz: float, hip_m: Array, shin: Pose) -> Pose:
    """From knee to hip centre, twisted as its markers say, or else as the shin is."""
    axes = axes_along(hip_m - shin.origin_m, shin.rotation[..., 2])
    if leg.thigh:
        markers = markers | {HIP_CENTRE: hip_m, KNEE_CENTRE: shin.origin_m}
        own = fit_pose(leg.thigh.shape_m, repair(leg.thigh, markers, rate_hz, BELLY_STRAIN_M)[0])
        towards_right = in_axes(axes, own.rotation[..., 2])
        if known(towards_right).any():
            towards_right = (axes @ hold_across_gaps(towards_right)[..., None])[..., 0]
            axes = axes_along(axes[..., 1], towards_right)
    return Pose(axes, hip_m)
