"""The planner's clearances against guarded FCL, and their derivatives against finite differences."""

import numpy as np
import pytest
from generated import configuration, obstacle, specimen

from idnp.geometry.collision_robot import collision_robot
from idnp.geometry.contacts import find_contacts
from idnp.geometry.proximity import Proximity
from idnp.geometry.scene import Scene
from idnp.geometry.world import collision_world

STEP = 1e-3
TIME = 1.5


@pytest.mark.parametrize("seed", range(4))
def test_clearances_and_their_derivatives(seed):
    robot, random = specimen(seed).robot, np.random.default_rng(seed)
    scene = Scene(tuple(obstacle(random, index, 0.7, 1.2, speed=0.05 * (seed % 2)) for index in range(4)))
    solid, field, errors = collision_robot(robot, scene), collision_world(scene), []
    nudges = STEP * np.eye(robot.size + 1)
    for _ in range(6):
        point = np.append(configuration(robot, random, 0.5), TIME)
        points = np.vstack([point, point + nudges, point - nudges])
        found = find_contacts(solid, field, points[:, :-1].copy(), points[:, -1].copy(), 0.5, 0.5)
        nearest = Proximity(robot, scene).nearest(point[:-1], TIME).distance
        if nearest > 0:
            assert found.excess[found.configuration == 0].min() + scene.margin == pytest.approx(nearest, abs=1e-5)
        for row in np.flatnonzero((found.configuration == 0) & (found.excess > 0) & (found.excess < 0.4)):
            _, ahead, behind = np.split(found.excess[found.pair == found.pair[row]], [1, len(point) + 1])
            errors.append(np.abs((ahead - behind) / (2 * STEP) - np.append(found.gradient[row], found.rate[row])).max())
    # GJK stops within 1e-6 m of a curved shape, which tilts its normal by up to about 0.01 rad.
    assert len(errors) > 20
    assert np.median(errors) < 2e-4
    assert max(errors) < 2e-2
