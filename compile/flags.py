"""Why a step or a sensor has no number, or a number to read with care."""

import enum


class Flag(enum.IntFlag):
    """Stores keep these bits and result files their lower-case names: neither may change."""

    CLIPPED = 1 << 0
    GAP = 1 << 1
    STUCK_CHANNEL = 1 << 2
    GRAVITY_REMOVED = 1 << 3
    WRONG_UNITS = 1 << 4
    WRONG_SEGMENT = 1 << 5
    UNFAMILIAR_MOVEMENT = 1 << 6
    NOT_ORIENTED = 1 << 7
    SILENT = 1 << 8
    INSOLE_DROPOUT = 1 << 9
    INSOLE_MASS_MISMATCH = 1 << 10
    ATYPICAL_GAIT = 1 << 11
    LOW_RATE = 1 << 12
    CUT_SHORT = 1 << 13
    FEEBLE_SWING = 1 << 14

    @property
    def names(self) -> list[str]:
        """Lower-case names, as result files spell them."""
        return [str(flag.name).lower() for flag in self]

    @property
    def reasons(self) -> list[str]:
        """A sentence for each flag: the cause, and the mend where there is one."""
        return [_REASONS[flag] for flag in self]


# A step with only these flags keeps its numbers. Any other flag withholds them.
CAUTIONS = Flag.INSOLE_DROPOUT | Flag.INSOLE_MASS_MISMATCH | Flag.ATYPICAL_GAIT

_REASONS = {
    Flag.CLIPPED: "A sensor hit the end of its range. Set it to ±16 g and ±2000 °/s.",
    Flag.GAP: "Samples are missing. Check the cable or the radio link.",
    Flag.STUCK_CHANNEL: "One axis does not change while the others move. The sensor may be faulty.",
    Flag.GRAVITY_REMOVED: "Acceleration lacks gravity. Record raw, not linear, acceleration.",
    Flag.WRONG_UNITS: "Readings are far from their stated unit. Check g, m/s², °/s and rad/s.",
    Flag.WRONG_SEGMENT: "The sensor does not move like a shin. Strap it between knee and ankle.",
    Flag.UNFAMILIAR_MOVEMENT: "The movement is far from the gait that the model was trained on.",
    Flag.NOT_ORIENTED: "The sensor's mounting is not known yet. Walk a few strides.",
    Flag.SILENT: "The sensor sends nothing. Check its power and cable.",
    Flag.INSOLE_DROPOUT: "The insole gave no usable force, so the shin alone was used.",
    Flag.INSOLE_MASS_MISMATCH: "Insole force disagrees with the stated mass. Check the mass, and "
    "calibrate the insole. A walking aid or sparing the leg has the same effect.",
    Flag.ATYPICAL_GAIT: "The gait differs from the training people's, so errors may be larger "
    "than the intervals say.",
    Flag.LOW_RATE: "The sensor samples below 40 Hz. Raise its rate.",
    Flag.CUT_SHORT: "The walk or the recording began or ended within this step.",
    Flag.FEEBLE_SWING: "The leg swings far less than in training, so the step is only counted.",
}
