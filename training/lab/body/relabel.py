"""Give a cluster's markers the same labels in all of a person's trials.

A flat, symmetric cluster looks the same with front and back exchanged, so no test of its shape
shows that error, and the segment turns by half a circle. The neighbouring segments do show it.
"""

from dataclasses import replace

from scipy.optimize import linear_sum_assignment

from limbload.compile.channels import SIDES, Side
from limbload.training.lab.body.rigid import axes_along, gather, typical, unit
from limbload.training.lab.capture import Array, Capture, Markers
from limbload.training.lab.catalogue.marker_set import MarkerSet

_CLEARLY_BETTER = 0.3


def relabel(
    capture: Capture, reference: Capture, marker_set: MarkerSet
) -> tuple[Capture, list[str]]:
    """The capture with its leg markers named as in the reference, and notes."""
    markers, notes = dict(capture.markers), []
    for side in SIDES:
        for segment in ("thigh", "shin", "foot"):
            shared = set(markers) & set(reference.markers)
            labels = [label for label in marker_set.labels(segment, side) if label in shared]
            if len(labels) < 2:
                continue
            wanted, found = (
                _layout(each.markers, labels, marker_set, segment, side)
                for each in (reference, capture)
            )
            if wanted is None or found is None:
                continue
            cost = ((wanted[:, None] - found) ** 2).sum(axis=2)
            rows, order = linear_sum_assignment(cost)
            if cost[rows, order].sum() < _CLEARLY_BETTER * cost.trace():
                moved = {labels[row]: labels[order[row]] for row in rows if row != order[row]}
                markers |= {label: capture.markers[other] for label, other in moved.items()}
                notes.append(
                    f"{', '.join(moved)} were named otherwise than in {reference.path.stem}"
                )
    return replace(capture, markers=markers), notes


def _layout(
    markers: Markers, labels: list[str], marker_set: MarkerSet, segment: str, side: Side
) -> Array | None:
    """Where the markers lie around their middle, in rough axes that owe nothing to their labels."""

    def middle(part: str, of: Side | None = None) -> Array:
        present = [label for label in marker_set.labels(part, of) if label in markers]
        return gather(markers, present or [""]).mean(axis=1)

    landmark = "asis" if "asis" in marker_set.parts else "hip_centre"
    right = unit(middle(landmark, "right") - middle(landmark, "left"))
    points = gather(markers, labels)
    centre = points.mean(axis=1)
    up = (
        middle("pelvis") - centre
        if segment == "thigh"
        else middle("shin", side) - middle("foot", side)
    )
    up -= (up * right).sum(axis=1, keepdims=True) * right
    return typical((points - centre[:, None]) @ axes_along(up, right))
