"""Each format from a made-up file, so that these run without the public data."""

import math
import re
import struct

import numpy as np
import pytest

from limbload.compile.errors import LimbloadError
from limbload.edge.files import open_recording
from limbload.edge.files.inspection import inspect_file

G, DEGREE = 9.80665, math.pi / 180
SI = {"acc": [1, 2, 9], "gyr": [4, 5, 6]}
G_AND_DPS = {"acc": [G, 2 * G, 9 * G], "gyr": [4 * DEGREE, 5 * DEGREE, 6 * DEGREE]}
SI_AND_DPS = {"acc": SI["acc"], "gyr": G_AND_DPS["gyr"]}
DISCOVER = (
    "Application:, Trigno Discover\nDate/Time:, 1/2/2024\nShank (71), , , \nsensor mode: 55\n"
)


def export(header, row):
    """A header, and 40 rows in which {i} counts, and {s}, {ms} and {us} run at 100 Hz."""
    rows = (
        row.format(
            i=i, s=i / 100, ms=10 * i, us=10_000 * i, ticks=100 * i, wraps=(65530 + i) % 65536
        )
        for i in range(40)
    )
    return "\n".join([header, *rows, ""])


def axes(pattern, separator=","):
    return separator.join(pattern.format(a=axis.lower(), A=axis) for axis in "XYZ")


XSENS = f"PacketCounter,SampleTimeFine,{axes('Acc_{A}')},{axes('Gyr_{A}')}"
# Name: (format, content, rate in Hz, first sample of each kind).
EXPORTS = {
    "MT with a counter": (
        "xsens_mt",
        export(f"// Update Rate: 60.0Hz\n{XSENS}", "{wraps},,1,2,9,4,5,6"),
        60,
        SI,
    ),
    "MT with ticks": ("xsens_mt", export(f"// ENU\n{XSENS}", "{i},{ticks},1,2,9,4,5,6"), 100, SI),
    "DOT": (
        "movella_dot",
        export(f"sep=,\n\n{XSENS}", "{i}, {us}, 1, 2, 9, 4, 5, 6,"),
        100,
        SI_AND_DPS,
    ),
    "DOT increments": (
        "movella_dot",
        export(
            "PacketCounter,SampleTimeFine,dq_W,dq_X,dq_Y,dq_Z,dv[1],dv[2],dv[3]",
            "{i},{us},1,0.02,0.025,0.03,0.01,0.02,0.09",
        ),
        100,
        SI,
    ),
    "loadsol zones": (
        "loadsol",
        export("a\n\tS1-L::heel\tS1-L::fore\nTime[secs]\tForce[N]\tForce[N]", "{s}\t30.5\t12\t\t"),
        100,
        {"force": [42.5]},
    ),
    "Moticon": (
        "moticon",
        export("# Size: 7\n# time\tleft pressure 1[N/cm²]\tleft total force[N]", "{s}\t1\t500"),
        100,
        {"force": [500]},
    ),
    "APDM": (
        "apdm",
        export(
            f"Time,{axes('A/Acceleration/{A}')},{axes('A/Angular Velocity/{A}')}\n"
            f"s,{axes('m/s^2')},{axes('rad/s')}",
            "{s},1,2,9,4,5,6",
        ),
        100,
        SI,
    ),
    "APDM format 7": (
        "apdm",
        export(
            "Format=7,57,,,Lumbar,,\nTime,Accelerometer,,,Gyroscope,,\n,X,Y,Z,X,Y,Z",
            "{us},1,2,9,4,5,6",
        ),
        100,
        SI,
    ),
    "EMGworks": (
        "delsys",
        export(
            f"X[s],S 1: EMG 1,{axes('X[s],S 1: ACC.{A} 1')},{axes('X[s],S 1: Gyro 1.{A} [°/s]')}",
            "0.000{i},0,{s},1,{s},2,{s},9,{s},4,{s},5,{s},6",
        ),
        100,
        G_AND_DPS,
    ),
    "Discover 1.4": (
        "delsys",
        export(
            f"{DISCOVER}EMG 1 (1259Hz), {axes('ACC {A} (148Hz)')}, {axes('GYRO {A} (148Hz)')}, ",
            "0.5, 1, 2, 9, 4, 5, 6",
        ),
        148.148,
        G_AND_DPS,
    ),
    "Discover 1.7": (
        "delsys",
        export(
            f"{DISCOVER}EMG 1 (mV), {axes('ACC {A} (G)', ', ')}, {axes('GYRO {A} (deg/s)', ', ')}\n"
            f"1259.2593 Hz{', 148.1481 Hz' * 6}",
            "0.5, 1, 2, 9, 4, 5, 6",
        ),
        148.148,
        G_AND_DPS,
    ),
    "Discover 2": (
        "delsys",
        export(
            f"{DISCOVER}{axes('ACC {A} Time Series (s), ACC {A} (G)')}\n"
            f"{axes(', 100 Hz')}\n{axes(', 0.01 s')}, , Type, Name, Label, Time (s)",
            "{s}, 1, {s}, 2, {s}, 9, , General, E, E, 1",
        ),
        100,
        {"acc": G_AND_DPS["acc"]},
    ),
    "Shimmer": (
        "shimmer",
        export(
            f'"sep=,"\nS_TimestampSync_Unix_CAL,{axes("S_Accel_LN_{A}_CAL")},'
            f"{axes('S_Accel_WR_{A}_CAL')},{axes('S_Gyro_{A}_CAL')},\n"
            f"ms,{axes('m/(s^2)')},{axes('m/(s^2)')},{axes('deg/s')},",
            "{ms},7,7,7,1,2,9,4,5,6,",
        ),
        100,
        SI_AND_DPS,
    ),
    "ShimmerCapture": (
        "shimmer",
        export(
            f"S,S,S,S\nTimestamp,{axes('Low Noise Accelerometer {A}')}\n"
            f"CAL,CAL,CAL,CAL\nmSecs,{axes('m/(sec^2)*')}",
            "{ms},1,2,9",
        ),
        100,
        {"acc": SI["acc"]},
    ),
    "WitMotion app": (
        "witmotion",
        export(
            f"time,DeviceName,{axes('Acc{A}(g)')},{axes('As{A}(°/s)')},Q0()",
            "2025-3-1 9:4:0.{ms},WT901(AB),1,2,9,4,5,6,null",
        ),
        100,
        G_AND_DPS,
    ),
    "WitMotion for Windows": (
        "witmotion",
        export(
            f"StartTime: 9:04\naddress,Time(s),ChipTime,{axes('a{a}(g)')},{axes('w{a}(deg/s)')}",
            "0x50, 09:04:00.000, 2015-1-1 0:0:1:{ms},1,2,9,4,5,6",
        ),
        100,
        G_AND_DPS,
    ),
    "x-IMU3": (
        "ximu3",
        export(
            f"Timestamp (us),{axes('Gyroscope {A} (deg/s)')},{axes('Accelerometer {A} (g)')}",
            "{us},4,5,6,1,2,9",
        ),
        100,
        G_AND_DPS,
    ),
    "Blue Trident": (
        "blue_trident",
        export(
            f"unix_timestamp_microsec,time_s,{axes('highg_a{a}_m/s/s')},"
            f"{axes('a{a}_m/s/s')},{axes('g{a}_deg/s')}",
            "{us},{s},7,7,7,1,2,9,4,5,6",
        ),
        100,
        SI_AND_DPS,
    ),
    "phyphox": (
        "phyphox",
        export(f"Time (s),{axes('Gyroscope {a} (rad/s)')}", "{s},4E0,5E0,6E0"),
        100,
        {"gyr": SI["gyr"]},
    ),
    "Sensor Logger": (
        "sensor_logger",
        export("time,seconds_elapsed,z,y,x", "1752154081451419100,{s},9,2,1"),
        100,
        {"acc": SI["acc"]},
    ),
    "any table with units": (
        "table",
        export(f"t [ms],{axes('Accel {A} [m/s²]')},{axes('Gyro {A} [°/s]')}", "{ms},1,2,9,4,5,6"),
        100,
        SI_AND_DPS,
    ),
}


def firsts(path, **options):
    file, streams = inspect_file(path, **options)
    return file.format, {facts["kind"]: facts for _, facts in reversed(streams)}


@pytest.mark.parametrize("european", [False, True])
@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_reads_in_si_units(saved, name, european):
    expected_format, content, rate_hz, expected = EXPORTS[name]
    if european:
        content = re.sub(r"(?<=\d)\.(?=\d)", ",", content.replace(",", ";")).encode("utf-16")
    found_format, streams = firsts(saved(content))
    assert (found_format, streams.keys()) == (expected_format, expected.keys())
    for kind, first in expected.items():
        assert streams[kind]["first"] == pytest.approx(first)
        assert (streams[kind]["rate_hz"], streams[kind]["samples"]) == (pytest.approx(rate_hz), 40)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.txt", export(f"// ENU\n{XSENS}", "{i},,1,2,9,4,5,6"), "--rate"),
        ("a.txt", export(XSENS, "{i},,1,2,9,4,5,6"), r"rad/s \(MT Manager\) or °/s"),
        ("a.txt", export("// x\nPacketCounter,Roll,Pitch", "{i},1,2"), "orientation only"),
        ("a.csv", export(f"SampleTimeFine,{axes('FreeAcc_{A}')}", "{us},0,0,1"), "gravity removed"),
        ("a.csv", export(f"Time (s),{axes('{A} (m/s^2)')}", "{s},0,0,1"), "gravity removed"),
        ("Linear.csv", export(f"Time (s),{axes('{A} (m/s^2)')}", "{s},0,0,9"), "gravity removed"),
        ("a.csv", export("time,seconds_elapsed,z,y,x", "1,{s},0,0,1"), "put Gyroscope back"),
        ("Gravity.csv", export("time,seconds_elapsed,z,y,x", "1,{s},9,0,0"), "no acceleration"),
        (
            "a.csv",
            export(f"S_Timestamp_CAL,{axes('S_Gyro_{A}_UNCAL')}", "{ms},1,2,3"),
            "raw counts",
        ),
        ("a.csv", export(f"Time (s),{axes('Acc {A} (ft/s2)')}", "{s},1,2,3"), "unknown unit"),
        ("a.mot", export("nRows=40\nendheader\ntime\tknee", "{s}\t1"), "limbload-train prepare"),
    ],
    ids=range(11),
)
def test_refusals(saved, name, content, message):
    with pytest.raises(LimbloadError, match=message):
        inspect_file(saved(content, name))


def test_a_lost_loadsol_sample_is_no_unloaded_foot_and_times_come_from_the_rows(saved):
    header = "a\n\tS-R::heel\tS-R\nTime[secs]\tForce[N]\tForce[N]\n"
    rows = "0.000\t1\t9\n0.005\t-1\t0\n0.015\t1\t8\n0.015\t1\t7\n0.020\t1\t6\n0.025\t0\t0\n"
    time_s, force = open_recording(saved(header + rows)).read().sensor("right_insole")
    np.testing.assert_allclose(time_s, [0, 0.01, 0.015, 0.02, 0.025])
    assert force.ravel().tolist() == [9, 8, 7, 6, 0]


def test_an_insole_s_motion_sensor_is_no_shin(saved):
    content = export(
        f"# time,{axes('left acceleration {A}[g]')},left total force[N]", "{s},0,0,1,9"
    )
    with pytest.raises(LimbloadError, match="lies in the shoe"):
        open_recording(f"left_shin={saved(content)}")


def test_interleaved_sensors_are_told_apart(saved):
    rows = "9:4:0.{ms},左,1,0,0,0,0,1\n9:4:0.{ms},右,2,0,0,0,0,1"
    path = saved(export(f"time,DeviceName,{axes('Acc{A}(g)')},{axes('As{A}(°/s)')}", rows))
    samples = open_recording(path, sensor_names={"left_shin": "左", "right_shin": "右"}).read()
    assert samples.sensor("left_shin")[1][:, 0].tolist() == [G] * 40
    assert samples.sensor("right_shin")[1][:, 0].tolist() == [2 * G] * 40


def test_an_iphone_s_acceleration_gets_the_usual_sign_and_unit(saved):
    in_g = export("time,seconds_elapsed,z,y,x", "1,{s},-1,0,0")
    path = saved(in_g, "AccelerometerUncalibrated.csv")
    assert firsts(path)[1]["acc"]["first"] == [0, 0, G]
    saved("version,platform,standardisation\n3,ios,false\n", "Metadata.csv")
    assert firsts(saved(in_g.replace("-1", "-9")))[1]["acc"]["first"] == [0, 0, 9]


def test_a_card_log_without_a_clock_needs_the_rate(saved):
    def frame(kind, *words):
        start = struct.pack("<BB4h", 0x55, kind, *words, 0)
        return start + bytes([sum(start) % 256])

    path = saved((frame(0x51, 0, 3, 2048) + frame(0x52, 4096, 0, 5)) * 100, "LOG.TXT")
    with pytest.raises(LimbloadError, match="--rate"):
        inspect_file(path)
    name, streams = firsts(path, rate_hz=50)
    assert (name, streams["gyr"]["rate_hz"], streams["gyr"]["samples"]) == (
        "witmotion_log",
        50,
        100,
    )
    assert (streams["acc"]["first"][2], streams["gyr"]["first"][0]) == pytest.approx(
        (G, 250 * DEGREE)
    )


@pytest.mark.parametrize("older", [False, True])
def test_apdm_hdf5(tmp_path, older):
    import h5py

    path = tmp_path / "opal.h5"
    with h5py.File(path, "w") as file:
        group = file.create_group("SI-1" if older else "Sensors/1")
        group["Time"] = 1_550_000_000_000_000 + np.arange(5000, dtype=np.uint64) * 8000
        group["Calibrated/Accelerometers" if older else "Accelerometer"] = [SI["acc"]] * 5000
        group["Calibrated/Gyroscopes" if older else "Gyroscope"] = [SI["gyr"]] * 5000
        label = np.bytes_(b"Right Lower Leg\0\0x")
        if older:
            file.attrs.update(CaseIdList=[np.bytes_(b"SI-1")], MonitorLabelList=[label])
        else:
            group.create_group("Configuration").attrs["Label 0"] = label
    time_s, readings = open_recording(path).read().sensor("right_shin")
    np.testing.assert_allclose(time_s - 1_550_000_000, np.arange(5000) / 125, atol=1e-6)
    assert readings[-1].tolist() == SI["acc"] + SI["gyr"]
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(LimbloadError, match="damaged HDF5"):
        open_recording(path)
