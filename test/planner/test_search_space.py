"""Refinement, and a user's own Ω."""

import threading
from dataclasses import replace

import casadi as ca
import pytest

from idnp import Box, Goal, InputError, Obstacle, Planner, Query, Scene, State
from idnp.geometry.build import build_robot
from idnp.planning.guess.grid import GridSearch
from idnp.planning.method import DefaultSteps


def test_a_small_window_in_a_large_wall_needs_the_adaptive_grid(solve, satellite_config):
    wide = {name: replace(satellite_config.limits[name], lower=-30, upper=30) for name in ("base_y", "base_z")}
    planner = Planner(build_robot(replace(satellite_config, limits={**satellite_config.limits, **wide})))
    corners = [((0.1, 50, 100), (6, 7 + 25.4 * sign, 0)) for sign in (-1, 1)]
    corners += [((0.1, 100, 50), (6, 0, 11 + 25.4 * sign)) for sign in (-1, 1)]
    wall = Scene([Obstacle(f"wall{k}", Box(size), xyz) for k, (size, xyz) in enumerate(corners)])
    query = Query(State(), Goal((12, 0, 0)), wall, max_duration=1000)
    assert solve(query, planner).iterations <= 3
    cancel = threading.Event()
    coarse = planner._run(
        query,
        lambda task: DefaultSteps(task, grid=GridSearch(task, adaptive=False)),
        120,
        cancel,
        lambda at: at.iteration > 3 and cancel.set(),
    )
    assert not coarse.solved and coarse.cells_added == 0


@pytest.mark.parametrize(
    "omega", [lambda robot: robot.pose("tcp")[1], lambda robot: ca.vertcat(robot.q[0], robot.q[2])], ids=["tip", "xz"]
)
def test_the_search_runs_in_the_users_space(solve, satellite, example, omega):
    plan = solve(example, Planner(satellite, omega=omega))
    waypoints = plan.history[-1].waypoints
    assert waypoints[0] == pytest.approx(plan.history[-1].path[0])
    assert waypoints[0, 0] == pytest.approx(-0.2 if waypoints.shape[1] == 2 else 0.78, abs=0.05)


@pytest.mark.parametrize(
    ("omega", "words"),
    [
        (lambda robot: robot.pose("hand")[1], "hand"),
        (lambda robot: robot.q, "1 to 4"),
        (lambda robot: ca.SX(1.0), "depend"),
    ],
)
def test_an_unusable_omega_is_refused(satellite, omega, words):
    with pytest.raises(InputError, match=words):
        Planner(satellite, omega=omega)
