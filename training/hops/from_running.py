"""The shipped landing model: mechanics, with lever arms fitted to running."""

from collections.abc import Sequence

import numpy as np
import torch
from scipy.spatial.transform import Rotation

from limbload.compile.errors import LimbloadError
from limbload.edge.field.joints.mechanics import FORCE_INPUTS, force_inputs
from limbload.edge.field.joints.models import input_rows
from limbload.edge.field.tracking.traces import Array
from limbload.edge.models.file import ModelFile
from limbload.training.data.trial import Trial
from limbload.training.fitting.network import mlp
from limbload.training.hops.packing import Scaling, pack

# Mechanics names each output's terms, and running fits their weights. The knee's lever gets less
# than 1, because the centre of pressure moves forward as the shin does.
TERMS = {
    "knee_extension_moment_nm_kg": ("knee_lever_nm_kg", "height_lever_nm_kg"),
    "knee_abduction_moment_nm_kg": ("height_lever_nm_kg",),
    "hip_extension_moment_nm_kg": ("height_lever_nm_kg",),
    "hip_abduction_moment_nm_kg": ("height_lever_nm_kg",),
    "knee_force_x_bw": ("force_across_shin_bw",),
    "knee_force_y_bw": ("force_along_shin_bw",),
    "knee_force_z_bw": ("force_vertical_bw",),
}
# Landings load the leg harder than running does, and the int8 ranges must hold them.
HEADROOM = 1.8


def fit_to_running(trials: Sequence[Trial]) -> ModelFile:
    runs = [trial for trial in trials if trial.activity == "run" and trial.contacts]
    if not runs:
        raise LimbloadError(
            "There is no running trial with force here. Give the prepared fukuchi2017."
        )
    tables = [_absorbing(trial) for trial in runs]
    share = np.concatenate([np.full(len(table), len(table) ** -0.5) for table in tables])
    rows, targets = np.hsplit(np.vstack(tables), [len(FORCE_INPUTS)])
    weights = np.zeros((len(TERMS), len(FORCE_INPUTS)))
    for row, target, terms in zip(weights, targets.T, TERMS.values(), strict=True):
        columns = [FORCE_INPUTS.index(name) for name in terms]
        weighted = rows[:, columns] * share[:, None]
        row[columns] = np.linalg.lstsq(weighted, target * share, rcond=None)[0]

    into, out_of = (
        Scaling(np.zeros(table.shape[1]), np.abs(table).max(axis=0))
        for table in (rows, rows @ weights.T)
    )
    net = mlp(len(FORCE_INPUTS), (), len(TERMS))
    scaled = torch.tensor(weights * into.scale / out_of.scale[:, None])
    net.load_state_dict({"0.weight": scaled, "0.bias": torch.zeros(len(TERMS))})
    return pack(
        net,
        HEADROOM * into.apply(rows),
        (into, out_of),
        runs,
        name="landing-from-running",
        phase="landing",
        inputs=FORCE_INPUTS,
        taps=[0],
        outputs=list(TERMS),
    )


def _absorbing(trial: Trial) -> Array:
    """Inputs and outputs over the first half of each stance, which is a landing.

    The shin's tilt and the force's lean are the laboratory's, since a runner does not stop.
    """
    tables = []
    for side in sorted({contact.side for contact in trial.contacts}):
        absorbing = np.zeros(len(trial.time_s), dtype=bool)
        for contact in (each for each in trial.contacts if each.side == side):
            middle_s = (contact.contact_s + contact.toe_off_s) / 2
            absorbing |= (trial.time_s > contact.contact_s) & (trial.time_s <= middle_s)
        names = [*(f"shin_quat_{axis}" for axis in "xyzw"), "grf_vertical_bw", "grf_fore_aft_bw"]
        table = trial.stack([f"{side}_{name}" for name in (*names, *TERMS)])[absorbing]
        table = table[np.isfinite(table).all(axis=1) & (table[:, 4] > 0.3)]
        shin = Rotation.from_quat(table[:, :4]).apply([0, 1, 0])
        tilt_rad, lean_rad = (
            np.arctan2(shin[:, 0], shin[:, 1]),
            np.arctan2(-table[:, 5], table[:, 4]),
        )
        inputs = force_inputs(table[:, 4], tilt_rad, lean_rad, trial.height_m)
        tables.append(np.hstack([input_rows(inputs, FORCE_INPUTS, [0]), table[:, 6:]]))
    return np.vstack(tables)
