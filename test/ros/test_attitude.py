"""Angular motion against finite differences of the attitude."""

import numpy as np
from scipy.spatial.transform import Rotation

from idnp.arrays import rotation_from_rpy
from idnp_ros.planning.attitude import angular_motion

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
