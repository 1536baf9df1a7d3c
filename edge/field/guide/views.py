"""A test as the phone shows it."""

from typing import Any

from limbload.compile.channels import SIDES, Side
from limbload.edge.field.record import FieldTest
from limbload.edge.field.results import wording
from limbload.edge.field.results.report import headline_metrics
from limbload.edge.field.results.symmetry import outcomes
from limbload.edge.field.vocabulary import CUSTOMARY_SYMMETRY_PERCENT, FLAGS, METRICS, TWO_LEGGED

RUN_STEPS = 20
_INSTRUCTIONS = {
    "single_hop": "Stand still on this leg, hop as far as you can, and hold the landing.",
    "repeated_hops": "Hop on this leg without pausing, then hold the last landing.",
    "side_hop": "Hop from side to side on this leg, then hold the last landing.",
    "drop_jump": "Drop from the box onto both feet, jump straight up, and hold the landing.",
    "countermovement_jump": "Stand still, dip, jump as high as you can, and hold the landing.",
    "run": "Walk a few strides, then run straight at a steady pace.",
}


def valid_counts(record: FieldTest, test: str) -> dict[Side, int]:
    """Valid trials by leg, or for a run its steps."""
    if test == "run":
        return {side: sum(step.side == side for step in record.run_steps) for side in SIDES}
    valid = [trial for trial in record.trials if trial.test == test and trial.valid_hops]
    return {side: sum(side in trial.sides for trial in valid) for side in SIDES}


def progress_view(record: FieldTest, test: str, due: Side | None) -> dict[str, Any]:
    outcome = next((each for each in outcomes(record) if each.test == test), None)
    return {
        "due": due,
        "together": test in (*TWO_LEGGED, "run"),
        "instruction": _INSTRUCTIONS[test],
        "counts": valid_counts(record, test),
        "run_steps": RUN_STEPS,
        "trials": [
            {
                "number": number,
                "legs": wording.legs(trial),
                "verdict": wording.verdict(trial),
                "figures": wording.headline(trial),
                "reasons": [FLAGS[flag] for flag in wording.trial_flags(trial)],
                "distance_m": trial.distance_m,
                "has_distance": trial.test in ("single_hop", "repeated_hops"),
            }
            for number, trial in enumerate(record.trials, start=1)
        ],
        "customary": CUSTOMARY_SYMMETRY_PERCENT,
        "symmetry": [
            {
                "label": f"{METRICS[name].label} {'(estimated)' * bool(wording.standing(name))}",
                "percent": outcome.comparisons[name].percent,
                "interval": outcome.comparisons[name].interval,
            }
            for name in (headline_metrics(outcome) if outcome else [])
            if outcome
        ],
    }
