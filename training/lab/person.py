"""Prepare all the files of one person, who is calibrated and weighed once."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from limbload.compile.channels import GRAVITY_MPS2
from limbload.compile.errors import LimbloadError
from limbload.training.data.trial import Trial
from limbload.training.lab.analysis import Analysis, analyse, describe, weigh
from limbload.training.lab.body.calibration import Skeleton, calibrate
from limbload.training.lab.body.rigid import gather
from limbload.training.lab.capture import UP, Capture
from limbload.training.lab.catalogue.marker_set import MarkerSet, recognise
from limbload.training.lab.catalogue.people import MASS_RANGE_KG, Subject, sex_letter
from limbload.training.lab.readers.folder import Source

_LEG_PER_HEIGHT = 0.48
_LEG_RANGE_M = (0.25, 1.5)
_STILL_M = 0.05
_MASS_DOUBT = 0.1
_MARKER_RATES_HZ = (40, 2000)


@dataclass
class PersonReport:
    """Where each fact came from, what was mended, and which files and contacts were left out."""

    person: str
    marker_set: str = ""
    static: str = ""
    mass: str = ""
    height: str = ""
    notes: list[str] = field(default_factory=list)
    skipped: list[dict[str, str]] = field(default_factory=list)
    rejected: list[dict[str, str | float | None]] = field(default_factory=list)

    @contextmanager
    def skipping(self, *names: str) -> Iterator[None]:
        """Bad input costs these files, and not the others."""
        try:
            yield
        except LimbloadError as error:
            self.skipped += [{"file": name, "reason": str(error)} for name in names]


@dataclass(frozen=True)
class Labels:
    """What every trial of one person is labelled with."""

    dataset: str
    credit: str
    person: str
    subject: Subject


def prepare_markers(
    sources: dict[str, Source], labels: Labels, sets: Sequence[MarkerSet], report: PersonReport
) -> Iterator[Trial]:
    """A trial for each of the named marker files, apart from static ones."""
    captures = {}
    for name, source in sources.items():
        with report.skipping(name):
            capture = source.read()
            captures[name] = upright(capture, recognise(capture.markers, sets))
    if not captures:
        return
    marker_set = recognise({label for each in captures.values() for label in each.markers}, sets)
    statics = {name: each for name, each in captures.items() if is_static(each, marker_set)}
    moving = {name: each for name, each in captures.items() if name not in statics}
    if not moving:
        reason = "nobody moves in it, and no trial of the same person goes with it"
        report.skipped += [{"file": name, "reason": reason} for name in statics]
        return
    report.marker_set = marker_set.name
    report.static = max(
        statics,
        key=lambda name: len(marker_set.all_labels & set(statics[name].markers)),
        default="",
    )
    with report.skipping(*moving):
        skeleton = calibrate(marker_set, statics.get(report.static), list(moving.values()))
        report.notes += skeleton.notes
        analyses = {}
        for name, capture in moving.items():
            with report.skipping(name):
                analyses[name] = analyse(skeleton, capture)
        if not analyses:
            return
        facts = {key: value for each in captures.values() for key, value in each.facts.items()}
        stated = labels.subject
        mass_kg = _mass_kg(stated, facts, list(analyses.values()), list(statics.values()), report)
        height_m = _height_m(stated, facts, skeleton, report)
        sex = stated.sex or sex_letter(str(facts.get("sex", "")))
        for name, analysis in analyses.items():
            _record(name, analysis, report)
            signals, segments, plate_signals = describe(analysis, mass_kg, sex)
            yield Trial(
                dataset=labels.dataset,
                person=labels.person,
                name=name,
                activity=analysis.footfalls.activity,
                cohort=stated.cohort or str(facts.get("diagnosis", "")) or "control",
                sensors="virtual",
                credit=labels.credit,
                mass_kg=mass_kg,
                height_m=height_m,
                speed_mps=analysis.footfalls.speed_mps,
                contacts=analysis.contacts,
                signals=signals,
                marker_contacts=analysis.marker_contacts,
                segments=segments,
                plate_rate_hz=analysis.capture.plate_rate_hz if plate_signals else 0.0,
                plate_signals=plate_signals,
            )


def upright(capture: Capture, marker_set: MarkerSet) -> Capture:
    """The capture with y up, which is the lab's axis that best points from feet to pelvis."""
    low_hz, high_hz = _MARKER_RATES_HZ
    if not low_hz <= capture.rate_hz <= high_hz:
        raise LimbloadError(
            f"its markers are at {capture.rate_hz:g} Hz. Export them at {low_hz} to {high_hz} Hz."
        )
    pelvis, feet = (gather(capture.markers, marker_set.labels(part)) for part in ("pelvis", "foot"))
    gaps = (pelvis[:, :, None] - feet[:, None]).reshape(-1, 3)
    if not np.isfinite(gaps).any():
        raise LimbloadError("the pelvis and the feet are never seen together. Fill the gaps.")
    rise_m = np.nanmedian(gaps, axis=0)
    axis = int(np.abs(rise_m).argmax())
    if not _LEG_RANGE_M[0] < abs(rise_m[axis]) < _LEG_RANGE_M[1]:
        raise LimbloadError(
            f"the pelvis is {abs(rise_m[axis]):.3g} m above the feet. Correct the file's unit of length."
        )
    up, forward = np.sign(rise_m[axis]) * np.eye(3)[axis], np.eye(3)[1 if axis == 0 else 0]
    return capture.turned(np.array([forward, up, np.cross(forward, up)]))


def is_static(capture: Capture, marker_set: MarkerSet) -> bool:
    labels = [*marker_set.labels("pelvis"), *marker_set.labels("shin")]
    points = gather(capture.markers, [label for label in labels if label in capture.markers])
    ranges_m = np.linalg.norm(np.ptp(np.nanpercentile(points, [2, 98], axis=0), axis=0), axis=1)
    return bool(np.percentile(ranges_m, 75) < _STILL_M)


def _mass_kg(
    stated: Subject,
    facts: dict[str, str | float],
    analyses: list[Analysis],
    statics: list[Capture],
    report: PersonReport,
) -> float:
    standing_n = [
        sum(plate.wrench[:, :3].mean(axis=0) @ UP for plate in static.plates) for static in statics
    ]
    weighed = weigh(analyses) or max(standing_n, default=0.0) / GRAVITY_MPS2
    plausible = MASS_RANGE_KG[0] <= weighed <= MASS_RANGE_KG[1]
    choices = {
        "stated": stated.mass_kg,
        "C3D": facts.get("mass_kg"),
        "force": plausible and weighed,
    }
    origin = next((origin for origin, value in choices.items() if value), None)
    if origin is None and not any(analysis.verdicts for analysis in analyses):
        report.mass = "unknown"
        return np.nan
    if origin is None:
        raise LimbloadError(
            "the person's mass is unknown. List it in subjects.csv, or give --mass."
        )
    mass_kg = float(choices[origin] or 0)
    report.mass = f"{mass_kg:.1f} kg ({origin})"
    if plausible and abs(weighed / mass_kg - 1) > _MASS_DOUBT:
        report.notes.append(f"the plates suggest {weighed:.1f} kg, not {mass_kg:.1f} kg")
    return mass_kg


def _height_m(
    stated: Subject, facts: dict[str, str | float], skeleton: Skeleton, report: PersonReport
) -> float:
    leg_m = np.mean([leg.thigh_length_m + leg.shin_length_m for leg in skeleton.legs.values()])
    choices = {
        "stated": stated.height_m,
        "C3D": facts.get("height_m"),
        "leg length": leg_m / _LEG_PER_HEIGHT,
    }
    origin, height_m = next((origin, float(value)) for origin, value in choices.items() if value)
    report.height = f"{height_m:.2f} m ({origin})"
    return height_m


def _record(name: str, analysis: Analysis, report: PersonReport) -> None:
    report.notes += [f"{name}: {note}" for note in analysis.track.notes]
    report.rejected += [
        {
            "trial": name,
            "plate": verdict.loading.plate.name,
            "side": verdict.side,
            "start_s": round(verdict.loading.start_s, 3),
            "end_s": round(verdict.loading.end_s, 3),
            "reason": verdict.reason,
        }
        for verdict in analysis.verdicts
        if verdict.reason
    ]
