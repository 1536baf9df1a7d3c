from types import SimpleNamespace

import numpy as np
import pytest

from limbload.compile.flags import Flag
from limbload.edge.estimation.results import ModelIdentity, SensorStatus, Step


@pytest.fixture
def make_step():
    def make(peak=1.0, side="left", flags=0, sensor_set="shin", model_id="shin-0a1b2c3d"):
        metrics = {}
        if peak is not None:
            metrics = {"loading_peak_bw": peak, "knee_extension_moment_impulse_nms_kg": 0.25}
        curves = np.full((9, 51), np.nan, dtype=np.float32)
        curves[7, :31] = peak
        intervals = {name: (value - 0.1, value + 0.1) for name, value in metrics.items()}
        times = (1.0, 1.6)
        return Step(
            side, "walk", *times, sensor_set, model_id, Flag(flags), metrics, intervals, curves
        )

    return make


@pytest.fixture
def estimator():
    """Just what a writer asks of an estimator."""
    sensors = {"left_shin": SensorStatus(Flag(0), 100.0, 500, 0, 0)}
    weak = {"walk": ("loading_peak_bw",)}
    return SimpleNamespace(
        mass_kg=80.0,
        height_m=1.8,
        columns=(
            "left_hip_extension_moment_nm_kg",
            "left_knee_flexion_angle_deg",
            "right_grf_vertical_bw",
        ),
        models={"shin": ModelIdentity("shin-0a1b2c3d", "shin", ("grf_vertical_bw",), weak)},
        sensors=sensors,
        status=lambda: sensors,
    )
