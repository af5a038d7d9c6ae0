"""Each option of a goal changes the plan, which the verifier accepts on the same terms."""

from dataclasses import replace

import pytest
import trimesh
from ros.messages import HOME, goal
from std_msgs.msg import Header

from idnp.geometry.build import build_robot
from idnp.geometry.scene import Obstacle, Scene, Zone
from idnp.model.actuation import BaseMode
from idnp.model.config import Payload
from idnp.model.shapes import Box, Mesh, Sphere
from idnp.problem.constraints.pointing import Pointing
from idnp.problem.goal import Goal
from idnp.problem.query import Objective, Query, State
from idnp.verification.verifier import Verifier
from idnp_ros.client.goal_message import goal_message
from idnp_ros.messages.conversions import nanoseconds, to_stamp, trajectory_from_msg
from idnp_ros.messages.scene import obstacle_to_msg

PLAIN = Query(State(HOME), Goal(positions=HOME | {"base_x": 3.0}), max_duration=200.0)
CUBE = trimesh.creation.box((0.4, 0.4, 0.4))
# Halfway through the plain motion it is where the bus is.
CROSSING = Obstacle("debris", Sphere(0.3), (1.5, -2.0, 0.0), velocity=(0.0, 0.02, 0.0))
SIDESTEP = replace(PLAIN, goal=Goal(positions={"base_x": 2.0, "base_y": 3.0}))
QUERIES = {
    "mesh": replace(PLAIN, scene=Scene((Obstacle("crate", Mesh(CUBE.vertices, CUBE.faces), (1.8, 0.0, 0.0)),))),
    "moving": replace(PLAIN, scene=Scene((CROSSING,))),
    "zones": replace(
        PLAIN,
        goal=Goal(positions=HOME | {"base_x": 3.0, "base_y": 3.0}),
        scene=Scene(keep_in=(Zone((-1, -0.8, -1), (5, 0.8, 1.5)), Zone((2, -0.8, -1), (5, 4, 1.5)))),
    ),
    "pointing": replace(SIDESTEP, pointing=(Pointing("bus", (1, 0, 0), 0.2, target=(4, 0, 0)),)),
}


def planned(planner, config, query, **fields):
    message = goal_message(build_robot(config), query, planner.scene())
    for name, value in ({"timeout": [300.0]} | fields).items():
        setattr(message, name, value)
    return planner.send(message).solved()


def faults(config, query, result):
    verdict = Verifier(build_robot(config)).check(query, trajectory_from_msg(result.trajectory))
    return {fault.kind for fault in verdict.faults}


@pytest.mark.parametrize("name", QUERIES)
def test_the_surroundings_of_a_goal_count(planner, satellite_config, name):
    query = QUERIES[name]
    assert not faults(satellite_config, query, planned(planner, satellite_config, query))
    bare = replace(query, scene=Scene(), pointing=())
    assert faults(satellite_config, query, planned(planner, satellite_config, bare))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"payloads": (Payload("beam", "tcp", Box((0.1, 0.1, 1.0)), 20.0, (0.08, 0.0, 0.0)),)}, "effort"),
        ({"base": BaseMode.FREE_FLOATING}, "momentum"),
    ],
)
def test_payloads_and_thrusters_change_the_robot(planner, satellite_config, change, fault):
    variant = replace(satellite_config, **change)
    query = replace(PLAIN, goal=Goal(positions={"elbow": 1.0, "shoulder_pitch": -1.0}), max_duration=15.0)
    assert not faults(variant, query, planned(planner, variant, query))
    steady_base = replace(query, goal=Goal(positions=HOME | query.goal.positions))
    assert fault in faults(variant, query, planned(planner, satellite_config, steady_base))


def test_the_objective_and_the_durations_set_the_pace(planner, satellite_config):
    def duration(**terms):
        result = planned(planner, satellite_config, replace(PLAIN, **terms))
        return trajectory_from_msg(result.trajectory).duration

    assert duration() == pytest.approx(200, rel=0.02)
    assert duration(objective=Objective(0, 1)) < 50
    assert 80 - 1e-6 <= duration(objective=Objective(0, 1), min_duration=80) < 90
    assert trajectory_from_msg(planner.send(goal()).solved().trajectory).duration == pytest.approx(500, rel=0.02)


@pytest.mark.parametrize("method", ["paper", "fixed_grid", "paper_tuned", "fixed_grid_tuned"])
def test_the_method_is_chosen_by_the_goal_or_the_parameter(planner, method):
    assert planner.send(goal(method=method, timeout=[0.001])).result.method == method
    planner.set(method=method)
    assert planner.send(goal(timeout=[0.001])).result.method == method


@pytest.mark.parametrize("delay", [None, 3600])
def test_time_spent_planning_does_not_shift_a_stamped_obstacle(planner, satellite_config, delay):
    start = planner.now() + (delay or 0) * 10**9
    seen = start - 70 * 10**9
    assert planner.update(obstacles=[obstacle_to_msg(CROSSING.after(-70), Header(stamp=to_stamp(seen)))]).success
    result = planned(planner, satellite_config, PLAIN, start_time=[to_stamp(start)] if delay else [])
    stamp = nanoseconds(result.trajectory.header.stamp)
    assert stamp == start if delay else stamp > start
    scene = Scene((CROSSING.after((stamp - start) / 1e9),))
    assert not faults(satellite_config, replace(PLAIN, scene=scene), result)


def test_an_obstacle_without_a_stamp_sets_off_with_the_trajectory(planner, satellite_config):
    result = planned(planner, satellite_config, QUERIES["moving"], publish=True)
    [flight] = planner.scene().flight
    assert flight.trajectory_stamp == flight.obstacles[0].header.stamp == result.trajectory.header.stamp
