import numpy as np
import pytest

from limbload.compile.errors import LimbloadError
from limbload.edge.files import open_recording
from limbload.edge.files.sites import role_in_name


def table(header, row, rate_hz=100, start_s=0.0, skip=()):
    times = [start_s + index / rate_hz for index in range(2 * rate_hz) if index not in skip]
    return "\n".join([header, *(row.format(t=time_s) for time_s in times), ""])


def apdm(*sensors):
    names = [
        f"{s}/{q}/{a}" for s in sensors for q in ("Acceleration", "Angular Velocity") for a in "XYZ"
    ]
    cells = [str(number) for number in range(len(sensors)) for _ in range(6)]
    return table(",".join(["Time", *names]), ",".join(["{t}", *cells]))


ACC = table("time_s,acc_x_g,acc_y_g,acc_z_g", "{t},0,0,1")
GYR_HEADER = "time_s,gyr_x_radps,gyr_y_radps,gyr_z_radps"


@pytest.mark.parametrize(
    ("name", "kind", "role"),
    [
        ("Right Lower Leg", "acc", "right_shin"),
        ("LeftShank", "gyr", "left_shin"),
        ("Lumbar", "acc", "waist"),
        ("P1V477-L", "force", "left_insole"),
        ("Left Foot", "acc", None),
        ("Tibia", "acc", None),
    ],
)
def test_sites_in_names(name, kind, role):
    assert role_in_name(name, kind) == role


def test_sensors_that_name_their_site_need_no_role(saved):
    path = saved(apdm("Chest", "Lumbar", "Left Ankle"))
    assert open_recording(path).sensors == ("left_shin", "waist")
    assert open_recording(f"waist={path}").sensors == ("waist",)
    assert open_recording(path, only=["left_shin"]).sensors == ("left_shin",)


def test_choosing_among_sensors(saved):
    path = saved(apdm("Upper", "Middle", "Lower"))
    for source in (path, f"left_shin={path}"):
        with pytest.raises(LimbloadError, match=r"--sensor .*=NAME.*'Upper', 'Middle', 'Lower'"):
            open_recording(source)
    samples = open_recording(path, sensor_names={"left_shin": "low", "waist": "Middle"}).read()
    assert samples.sensor("left_shin")[1][0].tolist() == [2] * 6
    assert samples.sensor("waist")[1][0].tolist() == [1] * 3
    with pytest.raises(LimbloadError, match="No file has a sensor 'Knee'"):
        open_recording(path, sensor_names={"left_shin": "Upper", "waist": "Knee"})


def test_a_role_that_contradicts_the_file_is_obeyed_with_a_warning(saved):
    recording = open_recording(f"right_shin={saved(apdm('Left Ankle'))}")
    assert recording.sensors == ("right_shin",)
    assert "'Left Ankle' is used as right_shin" in recording.notes["warnings"][0]


def test_a_file_name_may_hold_an_equals_sign(saved, monkeypatch):
    monkeypatch.chdir(saved(apdm("Lumbar"), "speed=3.csv").parent)
    assert open_recording("speed=3.csv").sensors == ("waist",)


def test_a_gyroscope_file_is_resampled_onto_its_accelerometer_but_not_across_gaps(saved):
    acc = saved(ACC, "a.csv")
    gyr = saved(table(GYR_HEADER, "{t},{t},0,0", 80, start_s=0.005, skip=range(40, 80)), "g.csv")
    time_s, readings = (
        open_recording([f"left_shin={acc}", f"left_shin={gyr}"]).read().sensor("left_shin")
    )
    np.testing.assert_allclose(time_s, np.r_[1:50, 101:200] / 100)
    np.testing.assert_allclose(readings[:, 3], time_s)
    np.testing.assert_allclose(readings[:, 2], 9.80665)


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        (["{acc}"], "does not say where its sensor was worn.*left_shin="),
        (["hip={acc}"], "'hip' is not a role"),
        (["left_shin={acc}"], "no angular rate for left_shin.*second left_shin=FILE"),
        (["waist={late}"], "no acceleration for waist"),
        (["left_insole={acc}"], "holds no force"),
        (["waist={acc}", "waist={copy}"], "both give the acceleration of waist"),
        (["left_shin={acc}", "left_shin={late}"], "two files of one recording"),
    ],
)
def test_refusals(saved, sources, message):
    late = saved(table(GYR_HEADER, "{t},0,0,0", start_s=500), "late.csv")
    paths = {"acc": saved(ACC, "a.csv"), "copy": saved(ACC, "b.csv"), "late": late}
    with pytest.raises(LimbloadError, match=message):
        open_recording([source.format(**paths) for source in sources])


def test_a_mapping_by_position_with_raw_counts_and_no_header(saved):
    path = saved("".join(f"{10 * row} 7 0 0 2048 90 0 0 300 50\n" for row in range(50)))
    columns = "time_ms,-,acc_xyz_g/2048,gyr_xyz_dps,force_n,force_n"
    samples = open_recording(f"right_shin={path}", columns=columns).read()
    np.testing.assert_allclose(samples.time_s, np.arange(50) / 100)
    np.testing.assert_allclose(samples.sensor("right_shin")[1][0], [0, 0, 9.80665, np.pi / 2, 0, 0])
    assert samples.sensor("right_insole")[1][0] == 350


def test_mappings_by_heading_go_to_the_files_that_need_them(saved):
    known = saved(ACC, "a.csv")
    unknown = saved("Logger 2\nN;Pitch;Roll;Yaw\n;dps;dps;dps\n" + "1;180,0;0;0\n" * 200, "b.csv")
    sources = [f"left_shin={known}", f"left_shin={unknown}"]
    samples = open_recording(sources, columns="pitch=gyr_xyz_dps", rate_hz=100).read()
    np.testing.assert_allclose(samples.sensor("left_shin")[1][-1], [0, 0, 9.80665, np.pi, 0, 0])
    with pytest.raises(LimbloadError, match="No column is headed 'Twist'"):
        open_recording(sources, columns="Twist=gyr_xyz_dps", rate_hz=100)
