"""The studies, their sources and their sizes. Listing them imports nothing heavy."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from limbload.compile.errors import LimbloadError

Preset = Literal["quick", "default", "full"]
Sizes = dict[str, float]

ALL = math.inf


class Size(NamedTuple):
    """`full` is the paper's value, if `published`. A size whose default is a float is a share."""

    meaning: str
    quick: float
    default: float
    full: float
    published: bool = True


@dataclass(frozen=True)
class Paper:
    summary: str
    source: str
    sizes: dict[str, Size]

    def choose(self, preset: Preset, settings: Sequence[str] = ()) -> Sizes:
        """A preset's sizes, changed by each `NAME=VALUE` of `settings`."""
        chosen = {name: getattr(size, preset) for name, size in self.sizes.items()}
        for setting in settings:
            name, _, text = (part.strip().lower() for part in setting.partition("="))
            if name not in chosen:
                raise LimbloadError(
                    f"--set {setting}: give NAME=VALUE, with one of {', '.join(chosen)}."
                )
            chosen[name] = _parse(name, text, self.sizes[name])
        return chosen

    def departures(self, chosen: Sizes) -> Iterator[str]:
        for name, size in self.sizes.items():
            start = f"{size.meaning.capitalize()} ({name}): {shown(chosen[name])}"
            if not size.published:
                yield f"{start}, our choice."
            elif chosen[name] != size.full:
                yield f"{start}, against the paper's {shown(size.full)}."


def shown(value: float) -> str:
    return "all" if value == ALL else f"{value:g}"


def _parse(name: str, text: str, size: Size) -> float:
    try:
        value = ALL if text == "all" else float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if isinstance(size.default, float):
        if 0 < value <= 1:
            return value
        raise LimbloadError(f"--set {name}={text}: give a share above 0 and up to 1.")
    least, endless = 2 if name == "folds" else 1, size.full == ALL or name == "folds"
    if value == ALL and endless:
        return value
    if least <= value <= 1e6 and value.is_integer():
        return int(value)
    raise LimbloadError(
        f"--set {name}={text}: give a whole number from {least} to 1000000"
        f"{', or all' if endless else ''}."
    )


def _folds(paper: float) -> dict[str, Size]:
    return {
        "folds": Size("folds by person", 2, 5, paper),
        "steps": Size("most steps of one person", 3, 12, ALL),
    }


_EPOCHS = {"epochs": Size("share of the paper's epochs", 0.02, 1.0, 1.0)}
_SAMPLED = _EPOCHS | {
    "rows": Size("rows drawn for an epoch", 128, 128, ALL),
    "batch": Size("rows in a batch", 128, 128, 32),
}

PAPERS = {
    "mccabe": Paper(
        "Hip angles and moments from a shin IMU and an insole: a 5-5 tanh net",
        "McCabe, Van Citters & Chapman 2023, doi:10.1080/10255842.2022.2044028",
        _folds(ALL)
        | {
            "repeats": Size("repeats from new starts", 1, 3, 10),
            "rows": Size("rows drawn for training", 150, 1500, ALL),
            "epochs": Size("most epochs", 4, 40, 1000, published=False),
        },
    ),
    "pimentel": Paper(
        "Vertical force from acceleration magnitude at waist, shins and feet: a logistic net",
        "Pimentel et al. 2023, doi:10.1101/2023.08.07.23293768",
        _folds(5) | {"epochs": Size("epochs", 10, 250, 500)},
    ),
    "debondt": Paper(
        "Ground force and knee loads in walking and hops from leg IMUs: five nets and a search",
        "de Bondt 2023, MSc thesis, University of Twente",
        _folds(ALL)
        | _SAMPLED
        | {
            "rows": _SAMPLED["rows"]._replace(default=512),
            "trials": Size("trials of the search", 2, 6, 100, published=False),
        },
    ),
    "hofste": Paper(
        "3-D hip, knee and ankle loads from seven IMUs: a physics-informed net and its plain twin",
        "Hofste 2025, MSc thesis, University of Twente",
        _folds(ALL)
        | _SAMPLED
        | {
            "epochs": _EPOCHS["epochs"]._replace(quick=0.01, default=0.5),
            "trials": Size("trials of the search", 2, 4, 50),
        },
    ),
    "ozates": Paper(
        "Force and moments from joint angles, without a force plate: a 1-D CNN and five others",
        "Özateş 2023, PhD thesis, Turkish-German University; J Biomech 2023, 111668",
        _folds(10)
        | {
            "epochs": _EPOCHS["epochs"]._replace(quick=0.004, default=0.1),
            "width": Size("width factor of the convolutional net", 0.005, 0.03, 1.0),
            "trees": Size("trees in the forest", 3, 40, 100, published=False),
        },
    ),
}
