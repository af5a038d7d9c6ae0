"""Rules for each phase, and the phases that a plan records."""

import json
import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from pick_and_place.gantry import QUERY, ROBOT, ROUTE, through

import idnp
from idnp import Goal, State
from idnp.problem.trajectory import PhaseSpan


@dataclass(frozen=True)
class Below(idnp.Constraint):
    height: float

    def expression(self, robot):
        return robot.q[2]

    def bounds(self, robot):
        return -math.inf, self.height


def with_rule(number, height):
    goals = [*QUERY.via, QUERY.goal]
    goals[number] = replace(goals[number], constraints=[Below(height)])
    return replace(QUERY, via=goals[:-1], goal=goals[-1])


@pytest.fixture(scope="module")
def planner():
    return idnp.Planner(ROBOT)


@pytest.fixture(scope="module")
def carried(planner):
    return planner.plan(replace(with_rule(1, 0.65), max_duration=80), timeout=120)


@pytest.mark.parametrize(
    ("number", "height", "ok"), [(1, 0.61, True), (1, 0.59, False), (0, 0.9, False), (2, 0.9, False)]
)
def test_a_goals_rule_holds_on_the_way_to_it_alone(number, height, ok):
    assert idnp.verify(ROBOT, with_rule(number, height), through(ROUTE)).ok == ok


@pytest.mark.parametrize(("arrival", "ok"), [(6.0, True), (4.0, False)])
def test_a_rule_begins_where_a_goal_is_flown_through(arrival, ok):
    descent = through([(0, 0, 1), (0, 0, 0)])
    query = idnp.Query(State({"z": 1}), Goal(positions={"z": 0}, constraints=[Below(0.5)]))
    query = replace(query, via=[Goal(positions={"z": 0.5}, tolerance=0.5, angle_tolerance=0.5)])
    assert idnp.verify(ROBOT, query, replace(descent, arrivals=(arrival,))).ok == ok


def test_the_planner_keeps_each_phases_rule(planner):
    """Over a wall on the way out, and around it on the way back."""
    wall = idnp.Obstacle("wall", idnp.Box((0.1, 2, 0.6)), (1, 0, 0.1))
    out = Goal((2, 0, 0.2), name="the far side")
    back = Goal((0, 0, 0.2), constraints=[Below(0.3)])
    plan = planner.plan(idnp.Query(State({"z": 0.2}), back, idnp.Scene([wall]), via=[out]), timeout=120)
    assert plan.solved, plan.message
    first, second = plan.trajectory.phases
    assert (first.name, first.end, second.name) == ("the way to the far side", second.begin, "the way to the goal")
    heights = [plan.trajectory.curve(np.linspace(each.begin, each.end, 500))[:, 2].max() for each in (first, second)]
    assert heights[1] <= 0.3 < heights[0]


def test_a_start_against_the_first_phases_rule_is_refused(planner):
    assert planner.plan(with_rule(0, 0.5)).status is idnp.Status.START_OUT_OF_LIMITS


def test_a_file_records_the_phases_and_one_without_them_is_still_read(carried, tmp_path):
    path = tmp_path / "plan.json"
    idnp.write_plan(carried, path)
    phases = idnp.read_plan(path).trajectory.phases
    assert phases == carried.trajectory.phases and len(phases) == 7
    assert [each.end for each in phases[1:5:3]] == pytest.approx(carried.trajectory.arrivals)
    assert [each.begin for each in phases[1:]] == [each.end for each in phases[:-1]]
    content = json.loads(path.read_text())
    path.write_text(json.dumps({**content, "phases": [{"name": "first"}]}))
    with pytest.raises(idnp.InputError, match="phases"):
        idnp.read_plan(path)
    del content["phases"]
    path.write_text(json.dumps(content))
    assert idnp.verify(ROBOT, QUERY, idnp.read_plan(path).trajectory).ok


def test_a_recorded_standoff_is_believed_and_not_guessed(carried):
    first, *others = carried.trajectory.phases
    wrong = replace(carried.trajectory, phases=(PhaseSpan(first.name, 0.0, first.end / 2), *others))
    assert not idnp.verify(ROBOT, QUERY, wrong).ok


def test_a_plan_with_stops_is_replanned_from_its_rest(planner, carried):
    query = replace(with_rule(1, 0.65), max_duration=80)
    time = sum(carried.trajectory.phases[3][1:]) / 2  # with the crate in hand
    rest, left = query.rest(ROBOT, carried.trajectory, time)
    for guess in (left, carried):
        again = idnp.Planner(query.robot_at(ROBOT, carried.trajectory, time)).plan(rest, guess=guess, timeout=120)
        assert again.solved_by == "guess", again.message
        assert again.trajectory.arrivals == pytest.approx(left.arrivals, abs=0.05)
