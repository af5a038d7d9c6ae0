"""The program's rows give the slope of its merit, with every kind of row at work."""

import math
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np
import pytest

from idnp import Goal, Objective, Obstacle, Pointing, Query, Scene, Sphere, State
from idnp.budget import Budget
from idnp.geometry.build import build_robot
from idnp.model.actuation import BaseMode
from idnp.numerics.banded import RIGHT
from idnp.numerics.spline import PINNED
from idnp.planning.goal_set import GoalSet
from idnp.planning.guess.source import InitialGuess
from idnp.planning.guess.timing import first_spline
from idnp.planning.lift.path import LiftedPath
from idnp.planning.prepared import Prepared
from idnp.planning.program.goal import bent_back, end_of, end_rows
from idnp.planning.program.residuals import joined, squares, weighted
from idnp.planning.program.sampling import Sampling
from idnp.planning.settings import OptimiserSettings, Weights
from idnp.planning.solvers.penalty import Penalties, system_at
from idnp.planning.task import Task
from idnp.problem.constraints.constraint import Constraint


@dataclass(frozen=True)
class Rule(Constraint):
    """A norm that depends on the time and on one derivative."""

    order: int
    window: tuple = (0.0, math.inf)

    def expression(self, robot):
        return ((robot.q, robot.v, robot.a, robot.jerk)[self.order][:2] * (2 + ca.sin(0.3 * robot.time))).T

    def bounds(self, robot):
        return 0.0, 0.2


QUERY = Query(
    State({"shoulder_pitch": -0.5}, {"elbow": 0.05}),
    Goal(tip_position=(3, 0.5, 1), tip_rpy=(0, 0.3, 0)),
    Scene((Obstacle("ball", Sphere(0.3), (1.6, 0.4, 0.4), velocity=(0, 0.01, 0)),)),
    objective=Objective(effort=1, time=0.5),
    pointing=(Pointing("bus", (1, 0, 0), 0.3, target=(9, 0, 0)),),
    constraints=(Rule(0, (1.1, 4.3)), Rule(1, (2.1, 9.0)), Rule(2, (0.0, 3.3)), Rule(3, (0.0, math.inf))),
)


@pytest.mark.parametrize("base", [BaseMode.ACTUATED, BaseMode.FREE_FLOATING])
@pytest.mark.parametrize("pressed", [None, "clearance", "constraints", "goal", "momentum"])
def test_the_rows_have_the_gradient_of_the_merit(satellite_config, base, pressed):
    settings = OptimiserSettings(momentum_weight=3.0 * (pressed == "momentum"))
    task = Task(Prepared(build_robot(replace(satellite_config, base=base))), QUERY, Budget(), settings)
    end = np.array([2.5, 0.4, 0.6, 0.2, 0.3, 0.6, 0.4, -0.9, 0.5])
    spline = first_spline(task, LiftedPath(np.array([task.start[0], end]), None), 6.0)
    program = Penalties(
        task, InitialGuess(spline, (1.0, 100.0), includes_hold=False), GoalSet(task).tolerated(end, 0.8)
    )
    program.program.sample(
        spline, Sampling(np.linspace(0, 1, 40), task.pad, task.pad, 0.01, 0.02, 1.0, np.array([0.37]))
    )
    weights = Weights(*(3.0 * (pressed == name) for name in Weights._fields))
    model = program.model(spline, weights, task.span, drift=False)
    assert model.depth > 0 and model.overload > 0 and model.miss > 0

    rows = joined([model.clearance, *map(weighted, model.parts(), (1.0, *model.weights[:2]))])
    excess = np.where(rows.one_sided, np.maximum(rows.value, 0), rows.value)
    system = system_at(program.costs, model.controls, model.duration, model.sums)
    random = np.random.default_rng(0)
    for by_controls, by_duration in ((1, 0), (0, 1)):
        step = np.append(by_controls * random.normal(size=spline.controls.shape), by_duration)
        step[: PINNED * len(end)] = 0.0
        window = step[rows.first[:, None] + np.arange(rows.slope.shape[1])]
        slope = 2 * excess @ ((rows.slope * window).sum(axis=1) + rows.border * step[-1])
        slope -= 2 * system[:, RIGHT] @ step
        ahead, behind = (
            program.model(program.moved(model, h * step), weights, task.span, False) for h in (1e-6, -1e-6)
        )
        assert slope == pytest.approx((ahead.merit - behind.merit) / 2e-6, rel=1e-4)


@pytest.mark.parametrize("goal", [Goal(tip_position=(3, 0.5, 1)), Goal(tip_position=(3, 0.5, 1), tolerance=0.5)])
def test_a_long_step_is_bent_back_to_the_goal_that_it_promised(satellite, goal):
    task = Task(Prepared(satellite), Query(State(), goal), Budget())
    goals = GoalSet(task)
    end = goals.nearest(np.zeros(satellite.size), 0.0)
    spline = first_spline(task, LiftedPath(np.array([task.start[0], end]), None), 60.0)
    terminal = end_of(task, spline.basis, goals.terminal_constraint(end, 0.0))
    slope = task.features.at(end)[1][task.features.tip]
    turn = np.eye(satellite.size)[5] * 1.4
    turn[:3] = -slope @ turn  # to first order, the tip stays where it is
    stepped = spline.controls + np.outer(np.arange(len(spline.controls)) >= PINNED, turn)
    before = end_rows(terminal, end)[0]
    corrected = bent_back(terminal, stepped, end, before, 0, 1e-6)
    bent, left = (squares(end_rows(terminal, controls[-1])[0]) for controls in (stepped, corrected))
    assert bent > 1e-3 and left < bent / 5
    assert (corrected[:PINNED] == spline.controls[:PINNED]).all()
    assert bent_back(terminal, stepped, end, before, 0, 2 * bent) is stepped
