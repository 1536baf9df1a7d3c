"""Inverse dynamics and virtual IMUs against closed-form mechanics."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from limbload.training.lab.body.calibration import Leg
from limbload.training.lab.body.dynamics import joint_loads, leg_links
from limbload.training.lab.body.motion import Smoother
from limbload.training.lab.body.rigid import Pose
from limbload.training.lab.body.tracking import LegTrack
from limbload.training.lab.series import smooth
from limbload.training.lab.signals import virtual_imu

G, MASS_KG, LENGTH_M, FOOT_M = 9.80665, 80.0, 0.4, 0.26
TIME_S = np.arange(300) / 100
SMOOTHER = Smoother(100, TIME_S, 15)
INNER = slice(20, -20)

# De Leva's men, for a stiff straight leg whose foot hangs in line with it, heel at the ankle.
MASSES_KG = MASS_KG * np.array([0.1416, 0.0433, 0.0137])
DEPTHS_M = np.array([0.4095 * LENGTH_M, 1.4395 * LENGTH_M, 2 * LENGTH_M + 0.4415 * FOOT_M])
LENGTHS_M = np.array([LENGTH_M, LENGTH_M, FOOT_M])


def inertia_at_hip(radii, depths_m=DEPTHS_M):
    return MASSES_KG @ ((np.array(radii) * LENGTHS_M) ** 2 + depths_m**2)


def stiff_leg(rotation):
    def below(depth_m):
        return rotation @ [0, -depth_m, 0]

    pointed = rotation @ Rotation.from_euler("z", -90, degrees=True).as_matrix()
    ankle, toe_m = below(2 * LENGTH_M), FOOT_M / 1.3
    poses = Pose(rotation, below(0)), Pose(rotation, below(LENGTH_M)), Pose(pointed, ankle)
    track = LegTrack(*poses, ankle, below(2 * LENGTH_M + toe_m))
    leg = Leg(np.zeros(3), None, None, None, LENGTH_M, LENGTH_M, np.array([toe_m, 0, 0]))
    return leg_links(leg, track, SMOOTHER, MASS_KG, "M")


def test_a_swinging_leg_needs_the_moment_of_a_compound_pendulum():
    angle = 0.6 * np.sin(2 * np.pi * TIME_S)
    links = stiff_leg(Rotation.from_rotvec(np.outer(angle, [0, 0, 1])).as_matrix())
    hip = joint_loads(links, np.zeros((300, 6)))["thigh"]
    expected = inertia_at_hip([0.329, 0.246, 0.245]) * -((2 * np.pi) ** 2) * angle
    expected += MASSES_KG @ DEPTHS_M * G * np.sin(angle)
    assert_allclose(hip.moment_nm[INNER, 2], expected[INNER], atol=0.002 * np.ptp(expected))
    assert_allclose(hip.moment_nm[:, :2], 0, atol=1e-9)


def test_a_leg_swept_round_a_cone_needs_the_gyroscopic_moment():
    tilt, spin = 0.5, 4.0
    angles = np.column_stack([spin * TIME_S, np.full(300, tilt)])
    links = stiff_leg(Rotation.from_euler("YZ", angles).as_matrix())
    moment = links["thigh"].motion.own(joint_loads(links, np.zeros((300, 6)))["thigh"].moment_nm)
    across, along = (
        inertia_at_hip([0.329, 0.251, 0.257]),
        inertia_at_hip([0.149, 0.102, 0.124], 0 * DEPTHS_M),
    )
    expected = (MASSES_KG @ DEPTHS_M * G - (across - along) * spin**2 * np.cos(tilt)) * np.sin(tilt)
    assert_allclose(moment[INNER], np.tile([0, 0, expected], (260, 1)), atol=0.01)


def test_a_still_leg_is_a_lever():
    force, point = np.array([30.0, 700, -20]), np.array([0.1, -1.0, 0.03])
    wrench = np.tile([*force, *np.cross(point, force)], (300, 1))
    knee = joint_loads(stiff_leg(np.tile(np.eye(3), (300, 1, 1))), wrench)["shin"]
    assert_allclose(knee.force_n[0], [0, MASSES_KG[1:].sum() * G, 0] - force, atol=1e-5)
    assert_allclose(knee.moment_nm[0], -np.cross(point - [0, -LENGTH_M, 0], force), atol=1e-5)


def test_a_virtual_imu_on_a_wheel_reads_its_spin_gravity_and_the_centripetal_pull():
    spin, radius_m = 5.0, 0.3
    rotation = Rotation.from_rotvec(np.outer(spin * TIME_S, [0, 0, 1])).as_matrix()
    motion = SMOOTHER.motion(Pose(rotation, np.zeros((300, 3))), rotation @ [0, -radius_m, 0])
    imu = {name: values[INNER] for name, values in virtual_imu("shin", motion).items()}
    angle = spin * TIME_S[INNER]
    assert_allclose(imu["shin_gyr_z_radps"], spin, atol=0.001)
    assert_allclose(imu["shin_acc_x_mps2"], G * np.sin(angle), atol=0.01)
    assert_allclose(imu["shin_acc_y_mps2"], G * np.cos(angle) + spin**2 * radius_m, atol=0.01)


def test_acceleration_survives_to_the_last_frame():
    position = np.cos(2 * np.pi * TIME_S[:201])
    acceleration = smooth(position, 100, TIME_S[:201], 10)[2]
    assert_allclose(acceleration / (2 * np.pi) ** 2, -position, atol=0.12)
