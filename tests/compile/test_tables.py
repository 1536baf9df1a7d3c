"""What every entry of the declared tables must keep to."""

import subprocess
import sys

from limbload.compile.channels import CHANNEL_TABLE, CHANNELS, ROLE_CHANNELS, ROLE_COLUMNS
from limbload.compile.flags import Flag
from limbload.compile.metrics import QUANTITIES


def test_each_name_ends_in_its_unit():
    for name, quantity in (CHANNEL_TABLE | QUANTITIES).items():
        assert name.endswith(f"_{quantity.unit.suffix}")


def test_a_sensors_required_channels_stand_side_by_side():
    assert {role: CHANNELS[span] for role, span in ROLE_COLUMNS.items()} == ROLE_CHANNELS


def test_no_two_results_share_a_label():
    assert len({quantity.label for quantity in QUANTITIES.values()}) == len(QUANTITIES)


def test_every_flag_has_a_label_and_a_reason():
    assert all(flag.labels[0] and flag.reasons[0].endswith(".") for flag in Flag)


def test_the_bits_that_stores_hold_keep_their_meaning():
    released = (
        "clipped gap stuck_channel gravity_removed wrong_units wrong_segment unfamiliar_movement "
        "not_oriented silent insole_dropout insole_mass_mismatch atypical_gait low_rate cut_short "
        "feeble_swing"
    )
    assert " ".join(Flag(2**15 - 1).names) == released


WITH_A_NEW_CHANNEL = """
import importlib.util, numpy, pathlib, sys

spec = importlib.util.find_spec("limbload.compile.channels")
last = '    *_centre_of_pressure("right_insole"),'
entry = 'Channel("right_shin_skin_stretch_m", "Stretch", METRES, "right_shin", True),'
channels = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
exec(pathlib.Path(spec.origin).read_text("utf-8").replace(last, last + entry), vars(channels))

from limbload.edge.files.recording import open_recording
from limbload.firmware_bridge.columns import Layout

path, column = pathlib.Path(sys.argv[1]), channels.CHANNELS.index("right_shin_skin_stretch_m")
mapping = "time_s,right_shin_acc_xyz_mps2,right_shin_gyr_xyz_radps,right_shin_skin_stretch_m*2"
print(open_recording(path).read().values[-1, column])
print(open_recording(path, columns=mapping).read().values[-1, column])
header, *_, row = [line.split(",") for line in path.read_text().split()]
print(Layout.from_header(header).values(numpy.array([row], float))[0, column])  # as a port does
"""


def test_a_new_channel_is_read_from_files_and_ports_with_its_one_entry(tmp_path):
    header = ",".join(["time_s", *ROLE_CHANNELS["right_shin"], "right_shin_skin_stretch_m"])
    rows = [f"{row / 100},0,9.8,0,0,0,{row % 7},0.25" for row in range(300)]
    (path := tmp_path / "walk.csv").write_text("\n".join([header, *rows, ""]))
    printed = subprocess.check_output([sys.executable, "-P", "-c", WITH_A_NEW_CHANNEL, path])
    assert printed.split() == [b"0.25", b"0.5", b"0.25"]
