"""Grasps and releases in motion."""

from dataclasses import replace

import numpy as np
import pytest
from pick_and_place.tug import BALL, CLIENT, GRASP, QUERY, ROBOT, SHAPES, SPEED, TUG, along_x, grasping

import idnp
from idnp import Attach, Box, Drift, Goal, Payload, Plume, Scene, State, Status, Thruster
from idnp.export.samples import sample
from idnp.geometry.pairs import struck_by_plumes
from idnp.problem.handover import grasp

KEPT = SPEED * BALL / (TUG + BALL)


def kinds(trajectory, query=QUERY, robot=ROBOT):
    return [fault.kind for fault in idnp.verify(robot, query, trajectory).faults]


@pytest.mark.parametrize(
    ("speed", "faults"), [(KEPT, []), (0.97 * KEPT, ["grasp"]), (SPEED, ["grasp"]), (0, ["grasp"])]
)
def test_a_grasp_keeps_momentum(speed, faults):
    assert kinds(grasping(speed)) == faults


def test_a_grasp_takes_an_instant_in_which_nothing_moves():
    assert "grasp" in kinds(grasping(KEPT, gap=0.003))
    (fault,) = idnp.verify(ROBOT, QUERY, grasping(KEPT, shift=0.001)).faults
    assert "the position of base_x jumps" in fault.message


def test_a_sample_within_the_grasp_has_no_wild_acceleration():
    assert np.abs(sample(ROBOT, grasping(KEPT), 3000, has_stops=True).accelerations).max() < 0.01


def test_a_spinning_body_turns_the_pair_about_their_common_centre():
    body = replace(CLIENT, xyz=(2, 0, 0), velocity=(0, 0, 0), angular_velocity=(0, 0, 0.1), centre_of_mass=(0.4, 0, 0))
    pair, scene, state = grasp(ROBOT, Scene(bodies=[body]), State(), Attach(body="ball"))
    rate = 30 * 0.1 / (30 + 10 + TUG * BALL / (TUG + BALL) * 2.4**2)
    assert pair.mass == TUG + BALL and not scene.bodies
    assert pair.vector(state.velocities) == pytest.approx([0, -rate * 2.4 * 0.75, 0, 0, 0, rate])


def test_a_released_body_is_as_it_was_and_moves_as_it_was_carried():
    body = replace(
        CLIENT, xyz=(2, 0, 0), rpy=(0.1, 0.2, 0.3), inertia=(30, 20, 40, 1, 2, 3), centre_of_mass=(0, 0, 0.1)
    )
    pair, scene = idnp.attach(ROBOT, Scene(bodies=[body]), {}, Attach(body="ball"))
    free, scene = idnp.release(pair, scene, {}, "ball", {"base_x": 0.5, "base_yaw": 0.1})
    (found,) = scene.bodies
    centre = body.motion().pose(0.0)[:3] @ (0, 0, 0.1, 1)
    assert not free.payloads and [each.name for each in found.shapes] == ["bus", "fin"]
    assert (*found.xyz, *found.rpy, *found.inertia) == pytest.approx((*body.xyz, *body.rpy, *body.inertia))
    assert found.shapes[1].xyz == pytest.approx(SHAPES[1].xyz) and found.centre_of_mass == body.centre_of_mass
    assert found.velocity == pytest.approx(np.add(np.cross((0, 0, 0.1), centre), (0.5, 0, 0)))


def test_the_robot_backs_away_from_what_it_has_released_in_motion():
    """Braking in front of the ball, the tug would be run over."""
    release = Goal(velocities={"base_x": -0.1}, release=["ball"])
    aside = Goal(positions={"base_x": -3, "base_y": 3}, drift=Drift("ball", 1.0, 1.0))
    query = replace(QUERY, via=[GRASP, release], goal=aside, max_duration=200)
    plan = idnp.Planner(ROBOT).plan(query, timeout=120)
    assert plan.solved, plan.message
    (ball,) = query.after(ROBOT, plan.trajectory, Goal()).scene.bodies
    assert (
        ball.velocity == pytest.approx((-0.1, 0, 0), abs=0.01)
        and not query.robot_after(ROBOT, plan.trajectory).payloads
    )
    released = plan.trajectory.until(plan.trajectory.phases[1].end)
    rest = np.zeros((2, 6))
    q = released.positions[-1] + np.outer([0.001, 5], released.velocities[-1])
    stop = idnp.Trajectory(ROBOT.joint_names, np.array([0, 60.0]), q, [released.velocities[-1], rest[1]], rest)
    stop = replace(stop, velocities=np.array(stop.velocities))
    braked = replace(released.resumed(stop, released.duration + 0.001), arrivals=plan.trajectory.arrivals)
    assert "clearance" in kinds(braked, replace(query, goal=Goal(), max_duration=1000))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scene": Scene(bodies=[replace(CLIENT, mass=None)])}, "the body 'ball' needs a mass"),
        ({"via": [replace(GRASP, frame=None)]}, "give the goal the frame 'ball'"),
        ({"via": [replace(GRASP, attach=[Attach(body="ball", mass=3)])]}, "brings its own mass"),
        ({"via": [replace(GRASP, attach=[Attach(body="bal")])]}, "did you mean 'ball'"),
        ({"drift": Drift("ball", 0.1, 10)}, "give that rule to a goal"),
        ({"goal": Goal((0, 0, 0), frame="ball")}, "'ball' is no free body on the way to this goal"),
    ],
)
def test_a_bad_grasp_is_named(changes, words):
    plan = idnp.Planner(ROBOT).plan(replace(QUERY, **changes))
    assert plan.status is Status.INVALID_INPUT and words in plan.message


def test_a_plume_must_miss_a_payload_only_while_it_fires():
    jets = [Thruster(name, (x, 0, 0), (-x, 0, 0), 10, Plume(0.2, 2)) for name, x in (("fore", 0.5), ("aft", -0.5))]
    laden = ROBOT.replace(thrusters=jets, payloads=[Payload("crate", "hook", Box((1, 1, 1)), 0, (1, 0, 0))])
    assert struck_by_plumes(laden, np.zeros(6)) == [("fore", "crate")]
    for sign, struck in ((1, []), (-1, ["fore fires, and its plume touches crate"])):
        pushed = along_x((0, 0, 0), (10, sign * 0.5, sign * 0.1), arrivals=())
        thrusts = np.tile([sign < 0, sign > 0], (2, 1)) * 1.0
        pushed = replace(pushed, accelerations=pushed.accelerations + sign * 0.01 * np.eye(6)[0], thrusts=thrusts)
        faults = idnp.verify(laden, idnp.Query(State(), Goal()), pushed).faults
        assert [fault.message.partition(" s ")[2] for fault in faults if fault.kind == "plume"] == struck
