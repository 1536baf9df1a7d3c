import math

import numpy as np
import pytest

from limbload.compile.channels import CHANNELS
from limbload.compile.errors import LimbloadError
from limbload.firmware_bridge.columns import ColumnMapping, Layout, is_recording_header, parse_name


def read(layout, row):
    values = layout.values(np.array([row], dtype=float))[0]
    return {name: value for name, value in zip(CHANNELS, values, strict=True) if value == value}


@pytest.mark.parametrize(
    ("name", "role", "expected"),
    [
        ("time_ms", None, ("time_s", 0.001)),
        ('\ufeff"Waist_Acc_X_g" ', None, ("waist_acc_x_mps2", 9.80665)),
        ("left shin gyr z dps", None, ("left_shin_gyr_z_radps", math.pi / 180)),
        ("force_n", "right_shin", ("right_insole_force_n", 1)),
        ("gyr_x_dps", "waist", None),
        ("waist_gyr_x_dps", None, None),
        ("comment", None, None),
    ],
)
def test_names(name, role, expected):
    assert parse_name(name, role) == expected


def test_header_in_any_order_with_foreign_columns():
    names = ["note", "waist_acc_z_g", "waist_acc_y_g", "time_s", "waist_acc_x_mps2"]
    layout = Layout.from_header(names)
    assert is_recording_header(names)
    assert not is_recording_header(["time_s", "Acc_X", "Acc_Y"])
    assert (layout.time.index, layout.roles) == (3, ("waist",))
    assert read(layout, [7, 1, 0, 5, 2]) == {
        "waist_acc_x_mps2": 2,
        "waist_acc_y_mps2": 0,
        "waist_acc_z_mps2": 9.80665,
    }


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["time_s", "waist_acc_x_g"], "waist_acc_y_mps2"),
        (["time_s", "left_insole_force_psi"], "_n or"),
        (["left_insole_force_n", "LEFT_INSOLE_FORCE_N"], "Two columns"),
        (["time_s", "force_n"], "ROLE="),
        (["time_s", "x"], "--columns"),
    ],
)
def test_bad_headers(names, message):
    with pytest.raises(LimbloadError, match=message):
        Layout.from_header(names)


def test_mapping_by_position_with_raw_counts_and_zones():
    mapping = ColumnMapping.parse("time_us, acc_xyz_g/2048, -, gyr_xyz_radps*-1, force_n, force_n")
    values = read(mapping.layout(role="left_shin"), [0, 2048, 0, 0, 99, 1, 2, 3, 100, 50])
    assert not mapping.needs_header
    assert values["left_shin_acc_x_mps2"] == pytest.approx(9.80665)
    assert values["left_shin_gyr_z_radps"] == -3
    assert values["left_insole_force_n"] == 150


def test_mapping_by_heading_and_number():
    mapping = ColumnMapping.parse("Ax (m/s^2)=waist_acc_xyz_mps2,1=time_ms")
    layout = mapping.layout(["t", "junk", "ax (m/s^2)", "ay", "az"])
    assert mapping.needs_header
    assert layout.time.factor == 0.001
    assert list(read(layout, [0, 0, 1, 2, 3]).values()) == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("acc_x", "does not know"),
        ("force_n/0", "other than 0"),
        ("force_n*two", "other than 0"),
        ("0=force_n", "from 1"),
        ("heel=force_n", "No column is headed"),
        ("3=force_n", "only 2"),
    ],
)
def test_bad_mappings(text, message):
    with pytest.raises(LimbloadError, match=message):
        ColumnMapping.parse(text).layout(["a", "b"], "left_insole")
