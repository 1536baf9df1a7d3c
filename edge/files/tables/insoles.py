"""An insole's centre of pressure: from columns that hold it, or from the forces on its zones."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Final

from limbload.edge.files.streams import COP_KINDS
from limbload.edge.files.tables.reader import TableStream

# Where a zone's force acts, forward from the heel and across from the outer edge, as shares of the
# insole. They are the mean places of a Moticon insole's sensors in those parts of the foot.
_ZONE_PLACES: Final = {
    r"heel|rear.*|hind.*|back|posterior": (0.17, 0.45),
    r"mid.*|arch": (0.4, 0.45),
    r"fore.*|front|anterior": (0.78, 0.45),
    r"medial": (0.78, 0.7),
    r"lateral": (0.7, 0.25),
}


def centres_of_zones(
    force: TableStream, labels: Sequence[str], pattern: str
) -> Iterator[TableStream]:
    """Nothing unless the place of every zone is known, and the zones lie apart on that axis."""
    zones = {
        column: _place(match["zone"])
        for column, label in enumerate(labels)
        if (match := re.fullmatch(pattern, label, re.IGNORECASE))
        and match["sensor"].strip().lower() == force.sensor.lower()
    }
    places = [place for place in zones.values() if place]
    if len(places) < max(len(zones), 2):
        return
    for kind, along in zip(COP_KINDS, zip(*places, strict=True), strict=True):
        if max(along) - min(along) > 0.3:
            factors = force.factors[:1] * len(zones)
            yield replace(
                force, kind=kind, columns=tuple(zones), factors=factors, zone_places=along
            )


def _place(zone: str) -> tuple[float, float] | None:
    name = zone.strip().lower()
    return next((place for form, place in _ZONE_PLACES.items() if re.fullmatch(form, name)), None)
