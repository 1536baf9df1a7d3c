# The bits of flags.Flag, for code that runs without the GIL.
cdef enum:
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
    CAUTIONS = INSOLE_DROPOUT | INSOLE_MASS_MISMATCH | ATYPICAL_GAIT
