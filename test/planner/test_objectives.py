"""Effort against time, and limits that bind."""

from dataclasses import replace

import numpy as np
import pytest

from idnp import Goal, Objective, Planner, Query, State
from idnp.model.robot import BASE_JOINTS

PARKED = dict.fromkeys((*BASE_JOINTS, "shoulder_yaw", "shoulder_pitch", "elbow"), 0.0)
HOP = Query(State(), Goal(positions=PARKED | {"base_x": 4}), max_duration=100)
MASS, THRUST = 60, 1.2


def test_least_effort_takes_all_the_time_and_costs_what_a_point_mass_does(solve):
    plan = solve(HOP)
    assert plan.trajectory.duration == 100
    assert plan.cost == pytest.approx(12 * (MASS * 4) ** 2 / 100**3, rel=0.05)


def test_least_time_is_near_that_of_full_thrust(solve):
    plan = solve(replace(HOP, objective=Objective(effort=0, time=1)))
    assert 1 < plan.trajectory.duration / (2 * np.sqrt(MASS * 4 / THRUST)) < 1.1
    assert 0.98 * THRUST < np.abs(plan.trajectory.efforts[:, 0]).max() <= THRUST
    assert "casadi" in plan.solver


def test_a_mix_finds_the_duration_that_a_point_mass_would(solve):
    plan = solve(replace(HOP, objective=Objective(effort=1, time=0.1)))
    assert plan.trajectory.duration == pytest.approx((36 * (MASS * 4) ** 2 / 0.1) ** 0.25, rel=0.1)


def test_thrust_limits_are_held_in_a_hurry(solve, example, satellite):
    plan = solve(replace(example, max_duration=55))
    assert 0.98 < (np.abs(plan.trajectory.efforts) / satellite.limits.effort).max() <= 1
    assert "casadi" in plan.solver


def test_the_base_speed_is_held_as_a_norm(solve, satellite):
    slow = Planner(replace(satellite, limits=replace(satellite.limits, base_speed=0.07)))
    flown = solve(replace(HOP, goal=Goal(positions={"base_x": 4, "base_y": 4})), slow).trajectory
    speeds = np.linalg.norm(flown.curve(np.linspace(0, 100, 500), 1)[:, :3], axis=1)
    assert 0.068 < speeds.max() <= 0.07


def test_braking_takes_about_the_least_time(solve):
    plan = solve(Query(State({}, {"base_x": 0.2}), Goal(), objective=Objective(effort=0, time=1)))
    assert 1 < plan.trajectory.duration / (MASS * 0.2 / THRUST) < 1.1
