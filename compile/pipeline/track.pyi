import numpy as np

STEP_RECORD: np.dtype[np.void]
