"""The bound that the clearance proof rests on: how far a part's points stray from their chords."""

import numpy as np
import pytest
from generated import configuration, specimen, through

from idnp.geometry.collision_robot import collision_robot
from idnp.geometry.scene import Scene
from idnp.geometry.solid import Solids
from idnp.model.actuation import BaseMode
from idnp.model.kinematics import body_poses
from idnp.model.robot import WORLD
from idnp.model.shapes import Sphere
from idnp.verification.motion import motion_of, values_at
from idnp.verification.sweep import part_bounds, sweep_of

U = np.array([-1.0, 0.0, 1.0])
BOOM = """<robot name="boom"><link name="hub"/><link name="sleeve"/>
<link name="ball"><collision><geometry><sphere radius="0.1"/></geometry></collision></link>
<joint name="turn" type="continuous"><parent link="hub"/><child link="sleeve"/><axis xyz="0 0 1"/></joint>
<joint name="slide" type="prismatic"><parent link="sleeve"/><child link="ball"/><axis xyz="1 0 0"/>
<limit lower="-9" upper="9" velocity="9" effort="9"/></joint></robot>"""


def shares_of_the_bound(robot, trajectory):
    """For each part and each of its ancestors, the most that an outer point strays, as a share of the bound."""
    motion = motion_of(trajectory, np.empty(0, int), 0.0)
    sweep = sweep_of(collision_robot(robot, Scene()), Scene(), None, motion, motion.states())
    solids, halves = Solids(sweep.parts), motion.halves
    X_WB = body_poses(robot, values_at(motion.terms, U))
    for index, part in enumerate(robot.parts):
        X_BS, ways = sweep.parts.X_OS[index], np.vstack([np.eye(3), -np.eye(3)])
        outer = [X_BS[:3, 3] if isinstance(part.shape, Sphere) else solids[index].furthest(X_BS, way) for way in ways]
        for ancestor in [*robot.chain(part.body)[1:], WORLD]:
            X_AB = (
                X_WB[:, :, part.body]
                if ancestor == WORLD
                else np.linalg.solve(X_WB[:, :, ancestor], X_WB[:, :, part.body])
            )
            points = X_AB @ np.vstack([np.transpose(outer), np.ones(len(outer))])
            strays = np.linalg.norm(points[:, 1] - (points[:, 0] + points[:, 2]) / 2, axis=1).max(axis=1)
            bounds = [part_bounds(sweep, cell, index, ancestor)[1] for cell in range(len(strays))]
            yield from strays / (bounds * halves**2 / 2 + 1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_no_point_of_a_generated_robot_strays_further(seed):
    robot, random = specimen(seed).robot, np.random.default_rng(seed)
    trajectory = through(robot, [configuration(robot, random, 2.0) for _ in range(2)], 1.0)
    assert 0.5 < max(shares_of_the_bound(robot, trajectory)) <= 1


@pytest.mark.parametrize(
    ("first", "last"),
    [pytest.param((0, 2), (1, 2), id="centripetal"), pytest.param((0, -0.05), (0.1, 0.05), id="Coriolis")],
)
def test_the_bound_is_reached_by_a_boom_at_steady_rates(make_robot, first, last):
    robot, rates = make_robot(BOOM, "ball", base=BaseMode.FIXED), np.subtract(last, first)
    trajectory = through(robot, [first, last], 1.0, velocities=[rates, rates])
    assert max(shares_of_the_bound(robot, trajectory)) == pytest.approx(1, abs=0.005)
