"""Files of version 1 keep their meaning in every release."""

import math
from pathlib import Path

import pytest

from idnp import Abort, Drift, SafetyEllipse, Uncertainty
from idnp.files.plan import read_plan
from idnp.files.problem import load_problem
from idnp.geometry.scene import Obstacle, Zone
from idnp.model.robot import BASE_JOINTS
from idnp.model.shapes import Box, Cylinder, Sphere
from idnp.problem.constraints.pointing import Pointing
from idnp.problem.goal import Goal
from idnp.problem.handover import Attach
from idnp.problem.query import Objective, State
from idnp.problem.seat import Seat

FOLDER = Path(__file__).parent / "version_1"


@pytest.fixture(scope="module")
def problem():
    return load_problem(FOLDER / "problem.yaml")


def test_the_robot(problem):
    robot, limits = problem.robot, problem.robot.limits
    assert robot.joint_names == (*BASE_JOINTS, "shoulder", "wrist")
    assert (robot.mass, robot.gravity, robot.generalized_base_efforts) == (12, (0, 0, -0.001), True)
    assert robot.tip.X_BF[:3, 3].tolist() == [0.25, 0, 0]
    pairs = [(robot.parts[a].link, robot.parts[b].link) for a, b in robot.self_pairs]
    assert pairs == [("bus", "beam"), ("arm", "finger"), ("arm", "beam")]
    bounds = list(zip(limits.lower, limits.upper, limits.velocity, limits.acceleration, limits.effort, strict=True))
    assert (bounds[0], bounds[6]) == ((-1, 15, 0.5, 0.1, 1.2), (-1, 2, 0.5, math.inf, math.inf))
    assert (limits.base_speed, limits.base_rate) == (0.6, 0.2)


def test_the_scene(problem):
    assert problem.scene.margin == 0.02
    assert problem.scene.keep_in == (Zone((-1, -1, -1), (7, 1, 2)),)
    assert problem.scene.obstacles == (
        Obstacle("wall", Box((1, 4, 2)), (6, 0, 0), (0, 0, 0.3)),
        Obstacle("ball", Sphere(0.5), (3, 1, 2), velocity=(0, 0.01, 0)),
        Obstacle("mast", Cylinder(0.1, 3), (6, 4, 3), angular_velocity=(0, 0, 0.01), pivot=(6, 0, 3)),
    )


def test_a_query_takes_what_it_leaves_out_from_the_top_of_the_file(problem):
    glide = problem.queries[0]
    assert (glide.name, glide.scene) == ("glide", problem.scene)
    assert (glide.start, glide.goal) == (State({"base_x": 1, "shoulder": 0.1}), Goal(positions={"base_x": 2}))
    assert (glide.min_duration, glide.max_duration, glide.objective) == (1, 500, Objective(1, 0.5))
    assert glide.pointing == (
        Pointing("bus", (1, 0, 0), 0.4, target=(9, 0, 0)),
        Pointing("arm", (0, 0, 1), 0.5, direction=(0, 0, -1), avoid=True),
    )


def test_a_query_replaces_whole_keys_and_adds_obstacles(problem):
    reach = problem.queries[1]
    assert reach.start == State({}, {"base_x": 0.02}, {"wrist": 0.01})
    assert reach.goal == Goal((3, 0, 1), (0, 0, 0.1), {"shoulder": 0.5}, 0.01, 0.1)
    assert (reach.min_duration, reach.max_duration, reach.objective, reach.pointing) == (0, 60, Objective(0, 1), ())
    assert reach.scene.obstacles[:3] == problem.scene.obstacles
    assert reach.scene.obstacles[3].shape.vertices.max() == 2


def test_the_plan(problem):
    plan = read_plan(FOLDER / "glide.json")
    assert (plan.solved, plan.planning_time, plan.cells_added, plan.clearance) == (True, 0.08, 7, 0.9)
    assert plan.trajectory.joint_names == problem.robot.joint_names
    assert plan.trajectory.curve(10.0)[0] == pytest.approx(1.5)
    assert plan.history[0].waypoints.shape == (2, 3)


def test_the_stops():
    (query,) = load_problem(FOLDER / "stops.yaml").queries
    pick, place = query.via
    assert query.start.seat == Seat([("bus", "shelf")], (0, 0, 1))
    assert pick.attach == (Attach("crate", 5, "arm", (1, 2, 2)),)
    assert pick.seat == Seat([("crate", "shelf")], (-1, 0, 0), (0, 0, 1))
    assert place == Goal(positions={"base_x": 0}, release=["crate"])


def test_the_keys_of_true_orbits_missions_and_guidance():
    problem = load_problem(FOLDER / "mission.yaml")
    elements, element_set = problem.queries
    orbit = problem.robot.orbit
    assert (orbit.semi_major_axis, orbit.eccentricity, orbit.argument_of_perigee) == (7150000, 0.001, 1)
    assert (orbit.true_anomaly, orbit.j2, orbit.epoch[:19]) == (2, True, "2031-03-14T09:30:00")
    assert element_set.orbit.eccentricity == pytest.approx(0.186, abs=0.002)
    assert problem.robot.thrusters[0].min_on_time == 0.02
    assert elements.abort == Abort("client", 15, 5550, patience=4, kick=0.005, duration=500)
    assert elements.drift == Drift(
        "client", 20, 6000, position_error=0.5, velocity_error=0.0016, acceleration_error=1e-7
    )
    assert elements.goal == Goal(safety_ellipse=SafetyEllipse("client", 50, 40, 3), sunlit=True, windows=((100, 8000),))
    assert (elements.pointing[0].sky, elements.scene.obstacles[0].padding) == ("sun", 0.1)
    (client,) = elements.scene.bodies
    assert (client.mass, client.centre_of_mass) == (1500, (0.1, 0, 0))
    assert client.uncertainty == Uncertainty(0.3, 0.002, 0.1, 0.005, 0.1, 0.05)
