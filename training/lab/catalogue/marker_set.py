"""Marker sets: TOML files that say which labels are which landmarks and which track a segment."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from limbload.compile.channels import SIDES, Side
from limbload.compile.errors import LimbloadError
from limbload.edge.files.documents import pop_format_version, read_toml
from limbload.training.lab.capture import marker_key

FORMAT_VERSION = 1
SHIPPED = Path(__file__).with_name("marker_sets")

_KEYS = {
    "sides": SIDES,
    "landmarks": (
        *("asis", "psis", "sacrum", "neck", "hip_centre", "heel", "toe", "toe_lateral"),
        *("knee_lateral", "knee_medial", "knee_centre", "knee_axis"),
        *("ankle_lateral", "ankle_medial", "ankle_centre"),
    ),
    "tracking": ("trunk", "pelvis", "thigh", "shin", "foot"),
}


@dataclass(frozen=True)
class MarkerSet:
    """`parts` maps a landmark or a segment to labels, in which `{side}` stands for `sides`."""

    name: str
    sides: dict[Side, str]
    parts: dict[str, list[str]]

    def labels(self, part: str, side: Side | None = None) -> list[str]:
        """The labels of a landmark or segment, on one side or on both."""
        labels = (
            marker_key(label.replace("{side}", self.sides[each]))
            for each in ([side] if side else SIDES)
            for label in self.parts.get(part, [])
        )
        return list(dict.fromkeys(labels))

    @property
    def all_labels(self) -> set[str]:
        return {label for part in self.parts for label in self.labels(part)}

    def tracks(self, present: Collection[str]) -> bool:
        """Whether these labels are enough to follow the pelvis and a leg."""

        def count(part: str, side: Side | None = None) -> int:
            return sum(label in present for label in self.labels(part, side))

        return count("pelvis") >= 3 and any(
            count("shin", side) >= 2 and count("foot", side) >= 2 for side in SIDES
        )


def load_marker_set(path: Path) -> MarkerSet:
    content = read_toml(path)
    pop_format_version(path, content, FORMAT_VERSION)
    _check_keys(path, content, list(_KEYS), "the file")
    tables = {table: _labels(path, table, content.get(table, {})) for table in _KEYS}
    for segment in ("pelvis", "shin", "foot"):
        if segment not in tables["tracking"]:
            raise LimbloadError(f"{path}: list the markers of `{segment}` under [tracking].")
    sides = {side: tables["sides"].get(side, [side[0]])[0] for side in SIDES}
    return MarkerSet(path.stem, sides, tables["landmarks"] | tables["tracking"])


def _check_keys(path: Path, table: Any, allowed: Sequence[str], where: str) -> None:
    if not isinstance(table, dict):
        raise LimbloadError(f"{path}: {where} must be a table with {', '.join(allowed)}.")
    if unknown := [key for key in table if key not in allowed]:
        raise LimbloadError(f"{path}: {where} has no `{unknown[0]}`. Use {', '.join(allowed)}.")


def _labels(path: Path, name: str, table: Any) -> dict[str, list[str]]:
    _check_keys(path, table, _KEYS[name], f"[{name}]")
    lists = {key: value if isinstance(value, list) else [value] for key, value in table.items()}
    for key, labels in lists.items():
        if not labels or not all(isinstance(label, str) for label in labels):
            raise LimbloadError(f"{path}: `{key}` must be a label in quotes, or a list of them.")
    return lists


def marker_sets(choice: str | None = None) -> list[MarkerSet]:
    """The shipped sets, or just the one with this name or path."""
    shipped = {path.stem: path for path in sorted(SHIPPED.glob("*.toml"))}
    if choice is None:
        return [load_marker_set(path) for path in shipped.values()]
    path = shipped.get(choice, Path(choice))
    if not path.is_file():
        raise LimbloadError(
            f"There is no marker set {choice!r}. Give a TOML file or one of {', '.join(shipped)}."
        )
    return [load_marker_set(path)]


def recognise(labels: Collection[str], candidates: Sequence[MarkerSet]) -> MarkerSet:
    """The set that explains most of the labels."""
    usable = [candidate for candidate in candidates if candidate.tracks(labels)]
    if not usable:
        tried = f"The marker set {candidates[0].name} does not fit"
        raise LimbloadError(
            f"{tried if len(candidates) == 1 else 'No marker set fits'} the labels "
            f"{', '.join(sorted(labels)[:12])}... Describe them in a TOML file like those in "
            f"{SHIPPED} and pass it with --marker-set."
        )
    return max(usable, key=lambda candidate: len(candidate.all_labels.intersection(labels)))
