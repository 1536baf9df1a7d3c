"""Write samples as a recording CSV, with NumPy alone."""

import io

import numpy as np

from limbload.compile.channels import CHANNELS, ROLE_CHANNELS


def recording_text(samples, roles=None, offset_s=0.0):
    names = [name for role in roles or samples.roles for name in ROLE_CHANNELS[role]]
    columns = samples.values[:, [CHANNELS.index(name) for name in names]]
    text = io.StringIO()
    table = np.column_stack([samples.time_s + offset_s, columns])
    np.savetxt(text, table, "%.4f", ",", header=",".join(["time_s", *names]), comments="")
    return text.getvalue().replace("nan", "")


def write_recording(path, samples, roles=None, offset_s=0.0):
    path.write_text(recording_text(samples, roles, offset_s))
    return path
