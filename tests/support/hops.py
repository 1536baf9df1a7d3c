"""Closed-form hops, and helpers for field tests."""

import csv
import json

import numpy as np

from limbload.compile.channels import CHANNELS, GRAVITY_MPS2
from limbload.edge.field.simulation import SimulatedAthlete
from limbload.edge.field.tracking.tracker import HopTracker
from limbload.firmware_bridge.samples import Samples

MASS_KG = 70
WEIGHT_N = MASS_KG * GRAVITY_MPS2
INSOLES = ("left_insole", "right_insole")
SHINS = ("left_shin", "right_shin")


def straight_hop(peak_bw=3.0, rate_hz=1000):
    """Force in BW along straight lines. Take-off is at 2 s, and the landing at 2.3 s."""
    corners = [(0, 1), (1.4, 1), (1.6, 0.5), (1.7, 1), (1.9, 2), (2, 0), (2.3, 0)]
    corners += [(2.35, peak_bw), (2.7, 1), (5, 1)]
    time_s = np.arange(5 * rate_hz) / rate_hz
    return time_s, np.interp(time_s, *np.array(corners).T)


def insoles(time_s, **force_bw):
    columns = {f"{side}_insole_force_n": force * WEIGHT_N for side, force in force_bw.items()}
    return Samples.from_columns(time_s, columns)


def performed(attempts, walk_s=5, **athlete):
    """The attempts in a row, with a walk back after each."""
    body = SimulatedAthlete(MASS_KG, **athlete)
    return Samples.merge(
        [part for each in attempts for part in (body.perform(each), body.walk(walk_s))]
    )


def track(samples, test=None, joints=None):
    tracker = HopTracker(MASS_KG, test, joints)
    return tracker.process(samples) + tracker.finish()


def write_csv(path, samples):
    used = np.isfinite(samples.values).any(axis=0)
    header = ",".join(["time_s", *np.array(CHANNELS)[used]])
    table = np.column_stack([samples.time_s, samples.values[:, used]])
    np.savetxt(path, table, "%.5f", ",", header=header, comments="")
    return path


def results(folder):
    """The rows of hops.csv, and summary.json."""
    with (folder / "hops.csv").open() as file:
        return list(csv.DictReader(file)), json.loads((folder / "summary.json").read_text())
