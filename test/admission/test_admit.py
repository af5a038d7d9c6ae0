"""Queries that are refused, and their near neighbours that must not be."""

import math
import subprocess
import sys
from dataclasses import dataclass, replace

import numpy as np
import pytest
from generated import box_mesh, ring_mesh, specimen
from oracles import Pinocchio

from idnp import Drift
from idnp.errors import InputError, Status
from idnp.geometry.scene import Obstacle, Scene, Zone
from idnp.model.actuation import BaseMode
from idnp.model.shapes import Box, Cylinder, Mesh, Sphere
from idnp.problem.admission import admit
from idnp.problem.constraints.pointing import Pointing
from idnp.problem.goal import Goal
from idnp.problem.limits import limits_for
from idnp.problem.query import Objective, Query, State

QUERY = Query(State(), Goal())
BALL = Obstacle("ball", Sphere(0.5), (5.0, 0, 0))
CUBE = box_mesh((1, 1, 1))
AHEAD = Pointing("bus", (1, 0, 0), 0.5, direction=(1, 0, 0))


def refusal(robot, status, **fields):
    with pytest.raises(InputError) as caught:
        admit(robot, replace(QUERY, **fields))
    assert caught.value.status is status
    return str(caught.value)


def scene_with(**fields):
    return {"scene": Scene((replace(BALL, **fields),))}


def test_admission_needs_no_compiler():
    code = "import sys, idnp.problem.admission; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    "fields",
    [{"start": State({"elbw": 0})}, {"start": State(velocities={"elbw": 0})}, {"goal": Goal(positions={"elbw": 0})}],
)
def test_an_unknown_joint_gets_a_suggestion(satellite, fields):
    assert "did you mean 'elbow'" in refusal(satellite, Status.UNKNOWN_JOINT, **fields)


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"start": State({"elbow": math.nan})}, "start.positions.elbow"),
        ({"start": State(accelerations={"elbow": "0,5"})}, "'0,5'"),
        ({"start": State([0.0] * 9)}, "mapping"),
        ({"start": {"elbow": 0}}, "State"),
        ({"goal": Goal(tip_position=(1, 2))}, "3 numbers"),
        ({"goal": Goal(tip_rpy=(0, math.inf, 0))}, "goal.tip_rpy"),
        ({"goal": Goal(tip_position=(1e300, 0, 0))}, "goal.tip_position"),
        ({"goal": Goal(tolerance=0)}, "goal.tolerance"),
        ({"goal": Goal(angle_tolerance=-1)}, "goal.angle_tolerance"),
        ({"max_duration": math.nan}, "max_duration must be above 0"),
        ({"max_duration": 0}, "max_duration must be above 0"),
        ({"min_duration": 2, "max_duration": 1}, "exceeds"),
        ({"objective": Objective(0, 0)}, "nothing to minimise"),
        ({"objective": Objective(time=-1)}, "objective.time"),
        ({"scene": Scene(margin=-0.1)}, "scene.margin"),
        ({"scene": Scene(keep_in=(Zone((0, 0, 0), (1, math.nan, 1)),))}, "keep_in[0]"),
        (scene_with(shape=Box((1, -1, 1))), "'ball'"),
        (scene_with(shape=Cylinder(1, 0)), "length"),
        (scene_with(shape="box"), "shape"),
        (scene_with(shape=Mesh(CUBE.vertices, CUBE.faces + 1)), "vertex"),
        (scene_with(shape=Mesh(CUBE.vertices * math.nan, CUBE.faces)), "coordinate"),
        (scene_with(shape=Mesh(CUBE.vertices, CUBE.faces[:0])), "faces"),
        (scene_with(velocity=(0, math.nan, 0)), "velocity"),
        ({"pointing": (replace(AHEAD, link="buss"),)}, "did you mean 'bus'"),
        ({"pointing": (replace(AHEAD, axis=(0, 0, 0)),)}, "axis"),
        ({"pointing": (replace(AHEAD, angle=30),)}, "radians"),
        ({"pointing": (replace(AHEAD, target=(1, 0, 0)),)}, "either a direction or a target"),
    ],
)
def test_nonsense_is_refused_by_name(satellite, fields, named):
    assert named in refusal(satellite, Status.INVALID_INPUT, **fields)


def test_a_start_that_is_out_by_rounding_widens_its_limits(satellite):
    query = replace(QUERY, start=State({"elbow": 1.5708}, {"shoulder_yaw": -0.3142}))
    admit(satellite, query)
    lower, upper = limits_for(satellite, query).lower, limits_for(satellite, query).upper
    assert (lower.tolist(), upper.tolist()) == (satellite.limits.lower.tolist(), [*satellite.limits.upper[:-1], 1.5708])
    assert limits_for(satellite, query).velocity[6] == 0.3142


@pytest.mark.parametrize(
    ("start", "named"),
    [
        (State({"elbow": 1.572}), "position of elbow is 1.572, and its limit is 1.5708"),
        (State(velocities={"base_x": -0.51}), "velocity of base_x"),
        (State(accelerations={"elbow": 1.1}), "acceleration of elbow"),
        (State({"elbow": 1.56}, {"elbow": 0.3}), "cannot stop"),
        (State(velocities={"base_x": 0.4, "base_y": 0.4}), "base_speed"),
        (State({"base_pitch": -1}, {"base_roll": 0.3, "base_yaw": 0.3}), "base_rate"),
    ],
)
def test_a_start_beyond_a_limit(satellite, start, named):
    robot = replace(satellite, limits=replace(satellite.limits, base_speed=0.55, base_rate=0.55))
    assert named in refusal(robot, Status.START_OUT_OF_LIMITS, start=start)


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        (scene_with(xyz=(-0.7, 0, 0)), "bus and ball collide, 0.05 m deep"),
        (scene_with(xyz=(-0.75, 0, 0)), "bus and ball collide"),
        ({"scene": Scene((replace(BALL, xyz=(-0.75, 0, 0)),), margin=0)}, "bus and ball collide"),
        (scene_with(shape=box_mesh((20, 20, 20))), "ball"),
        (scene_with(shape=ring_mesh(5, 3)), "ball"),
        ({"start": State({"shoulder_pitch": -3.1, "elbow": -1.5})}, "bus and forearm"),
        ({"scene": Scene(keep_in=(Zone((-1, -1, -1), (1, 1, 1)),))}, "forearm is not inside the keep-in zones"),
        ({"scene": Scene(keep_in=(Zone((4000, -1, -1), (4009, 1, 1)),))}, "keep-in zones"),
    ],
)
def test_a_start_in_collision_names_the_pair(satellite, fields, named):
    assert named in refusal(satellite, Status.START_IN_COLLISION, **fields)


@pytest.mark.parametrize("fields", [scene_with(xyz=(-0.7501, 0, 0)), scene_with(shape=ring_mesh(5, 3), xyz=(0, 0, 0))])
def test_a_start_inside_the_margin_or_in_a_mesh_s_opening_is_admitted(satellite, fields):
    assert admit(satellite, replace(QUERY, **fields)) is None


def test_with_the_thrusters_off_a_start_may_move_but_not_have_momentum():
    made = specimen(1, base=BaseMode.FREE_FLOATING)
    robot, oracle, q = made.robot, Pinocchio(made), np.full(made.robot.size, 0.01)
    momenta = np.array([oracle.momentum(q, unit) for unit in np.eye(robot.size)]).T
    v = np.append(-np.linalg.solve(momenta[:, :6], momenta[:, 6:].sum(axis=1)), np.ones(robot.size - 6)) / 5
    admit(robot, replace(QUERY, start=State(robot.named(q), robot.named(v))))
    for nudge in np.eye(robot.size)[[0, 4, 6]] * 0.01:
        start = State(robot.named(q), robot.named(v + nudge))
        assert "never come to rest" in refusal(robot, Status.START_HAS_MOMENTUM, start=start)


def test_a_base_cannot_float_under_gravity(satellite):
    assert "gravity" in refusal(
        replace(satellite, base=BaseMode.FREE_FLOATING, gravity=(0, 0, -1)), Status.INVALID_INPUT
    )


@pytest.mark.parametrize(
    ("cone", "inside", "outside"),
    [
        (AHEAD, 0.54, 0.56),
        (replace(AHEAD, avoid=True), 0.46, 0.44),
        (replace(AHEAD, direction=None, target=(3, 3, 0)), 0.3, 0.2),
    ],
)
def test_a_start_must_be_within_a_tenth_of_its_cones(satellite, cone, inside, outside):
    admit(satellite, Query(State({"base_yaw": inside}), Goal(), pointing=(cone,)))
    assert "bus" in refusal(
        satellite, Status.START_BREAKS_POINTING, start=State({"base_yaw": outside}), pointing=(cone,)
    )


def test_a_query_of_a_users_own_class_keeps_its_rules():
    @dataclass(frozen=True)
    class Labelled(Query):
        label: "KnownToTheTypeCheckerAlone" = None  # noqa: F821

    drift = Drift("client", 8.0, 600.0)
    assert Labelled(State(), Goal(), drift=drift).rules == {"drift": drift}
