"""The base's angles and angular motion."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from idnp.geometry.build import build_robot
from idnp.model.config import JointLimits
from idnp.model.rotations import angular_motion, rotation_from_rpy
from idnp_ros.planner.measurement import base_angles

STEP = 1e-4


def test_angular_velocity_and_acceleration_are_the_derivatives_of_the_attitude():
    angles, rates, accelerations = np.random.default_rng(1).normal(size=(3, 5, 3))

    def turn(time):
        before, after = (angles + t * rates + t**2 / 2 * accelerations for t in (time - STEP, time + STEP))
        changes = [rotation_from_rpy(b) @ rotation_from_rpy(a).T for a, b in zip(before, after, strict=True)]
        return Rotation.from_matrix(changes).as_rotvec() / (2 * STEP)

    velocity, acceleration = angular_motion(angles, rates, accelerations)
    assert np.allclose(velocity, turn(0), atol=1e-6)
    assert np.allclose(acceleration, (turn(STEP) - turn(-STEP)) / (2 * STEP), atol=1e-5)


def test_an_attitude_is_read_nearest_to_the_last_one_within_the_limits(satellite, satellite_config):
    attitude = rotation_from_rpy((0, 0, -1))
    assert np.allclose(base_angles(satellite, attitude, np.array([0, 0, 6.0])), (0, 0, 2 * np.pi - 1))
    assert np.allclose(base_angles(satellite, attitude, np.zeros(3)), (0, 0, -1))
    one_turn = build_robot(replace(satellite_config, limits={"base_yaw": JointLimits(0, 2 * np.pi)}))
    assert np.allclose(base_angles(one_turn, attitude, np.zeros(3)), (0, 0, 2 * np.pi - 1))
