"""Walking events without a force plate, after Zeni et al. 2008."""

import numpy as np
from scipy.signal import find_peaks

from limbload.compile.channels import GRID_RATE_HZ, Side
from limbload.training.data.trial import Contact
from limbload.training.lab.capture import Array
from limbload.training.lab.series import known, spans

_SHORTEST_REACH_M = 0.1
# The heel draws back before it lands: the median delay of the plates in the public walking sets.
_LANDING_DELAY_S = 0.04


def stances_from_reach(reach_m: dict[Side, tuple[Array, Array]]) -> tuple[Contact, ...]:
    """From the heel's farthest reach ahead of the pelvis to the toe's farthest behind it."""
    contacts = []
    for side, (heel_m, toe_m) in reach_m.items():
        for span in spans(known(heel_m + toe_m)):
            strikes, offs = _peaks(heel_m[span]), _peaks(-toe_m[span])
            for strike, following in zip(strikes, [*strikes[1:], np.inf], strict=False):
                if len(off := offs[(offs > strike) & (offs < following)]):
                    times_s = (span.start + np.array([strike, off[0]])) / GRID_RATE_HZ
                    times_s[0] += _LANDING_DELAY_S
                    contacts.append(Contact(side, *times_s.tolist()))
    return tuple(sorted(contacts, key=lambda contact: contact.contact_s))


def _peaks(values: Array) -> Array:
    """Peaks stand out on both sides, except that the recording's ends may hide one side."""
    padded = np.pad(values, 1, constant_values=values.min())
    peaks = find_peaks(padded, prominence=_SHORTEST_REACH_M)[0] - 1
    return peaks[(peaks > 0) & (peaks < len(values) - 1)]
