"""The tests, metrics and flags. Saved tests hold these names, so none may change."""

from typing import Final, NamedTuple

from limbload.compile.channels import MOMENTS

TESTS: Final = {
    "single_hop": "Single-leg hop for distance",
    "repeated_hops": "Repeated hops",
    "side_hop": "Side hop",
    "drop_jump": "Drop jump",
    "countermovement_jump": "Countermovement jump",
    "run": "Run",
}
SERIES: Final = ("repeated_hops", "side_hop")
TWO_LEGGED: Final = ("drop_jump", "countermovement_jump")

CUSTOMARY_SYMMETRY_PERCENT: Final = 90


class Metric(NamedTuple):
    label: str
    unit: str
    decimals: int


MEASURED: Final = {
    "landing_peak_bw": Metric("Landing peak", "BW", 2),
    "second_landing_peak_bw": Metric("Second landing peak", "BW", 2),
    "landing_impulse_bw_s": Metric("Landing impulse", "BW·s", 3),
    "loading_rate_bw_per_s": Metric("Loading rate", "BW/s", 0),
    "push_off_peak_bw": Metric("Push-off peak", "BW", 2),
    "push_off_impulse_bw_s": Metric("Push-off impulse", "BW·s", 3),
    "flight_time_s": Metric("Flight time", "s", 3),
    "contact_time_s": Metric("Contact time", "s", 3),
    "jump_height_m": Metric("Jump height", "m", 2),
    "reactive_strength_mps": Metric("Reactive strength", "m/s", 2),
    "time_to_stabilisation_s": Metric("Time to stabilisation", "s", 2),
    "shin_impact_g": Metric("Shin impact", "g", 1),
    "distance_m": Metric("Distance", "m", 2),
}

PHASES: Final = ("landing", "push_off")
JOINT_OUTPUTS: Final = {
    "knee_extension_moment_nm_kg": Metric("Knee extension moment", "N·m/kg", 2),
    "knee_abduction_moment_nm_kg": Metric("Knee abduction moment", "N·m/kg", 2),
    "hip_extension_moment_nm_kg": Metric("Hip extension moment", "N·m/kg", 2),
    "hip_abduction_moment_nm_kg": Metric("Hip abduction moment", "N·m/kg", 2),
    "knee_force_x_bw": Metric("Knee force, fore-aft", "BW", 2),
    "knee_force_y_bw": Metric("Knee force, along the shin", "BW", 2),
    "knee_force_z_bw": Metric("Knee force, sideways", "BW", 2),
}


def peak_name(phase: str, output: str) -> str:
    """The column of an output's peak, such as `landing_knee_extension_moment_peak_nm_kg`."""
    unit = "_nm_kg" if output.endswith("_nm_kg") else "_bw"
    return f"{phase}_{output.removesuffix(unit)}_peak{unit}"


EXPERIMENTAL: Final = {
    peak_name(phase, output): metric._replace(label=f"{metric.label}, {phase.replace('_', '-')}")
    for phase in PHASES
    for output, metric in JOINT_OUTPUTS.items()
}
# The gait model's figures for a running step.
ESTIMATED: Final = {"loading_peak_bw": Metric("Loading peak", "BW", 2)} | {
    f"{output.removesuffix('_nm_kg')}_{suffix}": Metric(
        f"{JOINT_OUTPUTS[output].label}, {word}", unit, decimals
    )
    for suffix, word, unit, decimals in (
        ("peak_nm_kg", "peak", "N·m/kg", 2),
        ("impulse_nms_kg", "impulse", "N·m·s/kg", 3),
    )
    for output in MOMENTS
}
METRICS: Final = MEASURED | EXPERIMENTAL | ESTIMATED

# A failure keeps a trial out of the symmetry. A caution does not.
FAILURES: Final = {
    "clipped": "The sensor hit the end of its range, so the true peak is unknown.",
    "gap": "Samples are missing around the landing. Check the cable or the radio link.",
    "cut_short": "The recording ends before the landing's peak.",
    "other_foot": "The other foot came down during the landing.",
    "extra_hop": "The landing was not held: another hop followed.",
    "wrong_units": "The readings are beyond what a person can do. Check their units.",
    "wrong_test": "The movement was not the chosen test.",
}
CAUTIONS: Final = {
    "take_off_unseen": "No take-off was recorded, so there is no push-off or flight time.",
    "not_stabilised": "The athlete moved on, or the recording ended, before standing steady.",
    "shin_clipped": "The shin sensor hit the end of its range. Set it to ±16 g or more.",
    "shin_units": "The shin sensor was not used: check its units, and that it includes gravity.",
    "low_rate": "The insole samples below 100 Hz: peaks read low, and there is no loading rate.",
    "mass_mismatch": "On this leg alone, the insole is over 15 % off the stated mass.",
}
FLAGS: Final = FAILURES | CAUTIONS

SENSOR_SETS_GIVE: Final = {
    "insole": "Insoles give force peaks, impulses, loading rate and all times. Joint loads also "
    "need shin sensors.",
    "shin": "Shin sensors give flight, contact and stabilisation times and the shin's impact. "
    "Force peaks, impulses and loading rate need insoles.",
    "shin+insole": "Insoles and shin sensors together give every measure, and experimental joint "
    "loads.",
}
