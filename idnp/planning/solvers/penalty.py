"""Step 3's nonlinear program, linearised about a spline."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from idnp.arrays import Array
from idnp.numerics.banded import BORDER
from idnp.numerics.least_squares import Residuals
from idnp.numerics.spline import PINNED, Spline
from idnp.planning.guess.timing import braking_time, coasting
from idnp.planning.program.clearance import Clearance, Intrusions
from idnp.planning.program.constraints import ConstraintRows
from idnp.planning.program.effort import Cost, CostAt
from idnp.planning.program.goal import GoalRows
from idnp.planning.program.momentum import Slip
from idnp.planning.program.residuals import excess, followed, squares, weighted
from idnp.planning.settings import Weights
from idnp.planning.task import Task
from idnp.planning.terminal import TerminalConstraint


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The program at one spline.

    `soft` holds the `contacts` and the slip. `constraints` (shares) and `goal` (metres) must end at zero, and their
    `weights` are not applied. `curvature` stands for the goal's, with the third. `penalty` is the sum of their
    weighted squares.
    """

    spline: Spline
    cost: CostAt
    soft: list[Residuals]
    constraints: list[Residuals]
    goal: Residuals
    curvature: Residuals
    weights: tuple[float, float, float]
    penalty: float
    intrusions: Intrusions

    @property
    def contacts(self) -> Residuals:
        """The rows of clearance."""
        return self.soft[0]

    @property
    def merit(self) -> float:
        """What a step has to lower."""
        return self.cost.logarithm + self.penalty

    @property
    def squares(self) -> float:
        """The sum of the squared rows, the cost's included."""
        return float(self.cost.system[-1, BORDER]) + self.penalty

    @property
    def penalties(self) -> list[tuple[Residuals, float]]:
        """The rows of the penalty, with their weights."""
        hard = [(rows, self.weights[0]) for rows in self.constraints]
        return [*((rows, 1.0) for rows in self.soft), *hard, (self.goal, self.weights[1])]

    def step_to(self, other: Spline) -> Array:
        """The step from this spline to another."""
        step = np.empty(other.controls.size + 1)
        np.subtract(other.controls.ravel(), self.spline.controls.ravel(), out=step[:-1])
        step[-1] = math.log(other.duration / self.spline.duration)
        return step

    @property
    def miss(self) -> float:
        """The most by which a row of the goal is off, in metres."""
        return float(np.abs(excess(self.goal)).max(initial=0.0))

    @property
    def overload(self) -> float:
        """The most by which a constraint's row is above zero."""
        return max((float(rows.value.max(initial=0.0)) for rows in self.constraints), default=0.0)


class Program:
    """The variables are the control points, flattened, and last the logarithm of the duration."""

    def __init__(
        self, task: Task, spline: Spline, terminal: TerminalConstraint, durations: tuple[float, float]
    ) -> None:
        self._task, self.durations = task, durations
        self.settings, self._cost = task.settings, Cost(task, spline.basis)
        self._slip = Slip(task, spline.basis) if task.floats else None
        self._metric = np.append(np.outer(_crowding(task, spline), task.levers**2) / len(spline.controls), 0.0)
        self._goal = GoalRows(task, spline.basis, terminal)
        self._has_moving_start = bool(task.start[1:].any())
        self._braking = braking_time(task)
        self.length = task.span

    @property
    def terminal(self) -> TerminalConstraint:
        """Where the spline must end."""
        return self._goal.terminal

    @terminal.setter
    def terminal(self, terminal: TerminalConstraint) -> None:
        self._goal = GoalRows(self._task, self._goal.basis, terminal)

    def model(
        self,
        spline: Spline,
        clearance: Clearance,
        constraints: ConstraintRows,
        weights: Weights,
        drift: bool = True,
        last: Linearisation | None = None,
    ) -> Linearisation:
        """The rows at `spline`. With `drift`, a base without thrusters first goes where the joints take it.

        If the `last` model is of the same spline, its cost is kept.
        """
        task = self._task
        task.budget.check()
        slips = []
        if self._slip:
            spline, slip = self._slip.removed(spline) if drift else (spline, self._slip.rows(spline))
            slips.append(weighted(slip, self.settings.slip_weight / self.length))
        length = min(self.length, self.settings.long_way * task.span)
        contacts, intrusions = clearance.contacts(spline, weights.clearance / length)
        soft, hard, (goal, curvature, miss) = [contacts, *slips], constraints(spline), self._goal(spline)
        by_constraint, by_goal = weights.constraints / math.sqrt(len(spline.basis.simpson[1])), weights.goal / length
        factors = by_constraint, by_goal, math.sqrt(max(by_goal**2 * math.sqrt(miss), 0.5 / self.length))
        penalty = sum(map(squares, soft)) + by_constraint**2 * sum(map(squares, hard)) + by_goal**2 * miss
        shift = None
        if self._has_moving_start and self.durations[0] < self.durations[1]:
            shift = spline.basis.pinned(task.start, spline.duration)[1]
            soft, hard = ([followed(rows, shift) for rows in groups] for groups in (soft, hard))
        cost = last.cost if last and last.spline is spline else self._cost(spline, shift)
        return Linearisation(spline, cost, soft, hard, goal, curvature, factors, penalty, intrusions)

    def on_course(self, model: Linearisation, spline: Spline, allowed: float) -> Spline:
        """A spline that is a step from a model. If the goal's penalty exceeds what that promised, it is bent back."""
        if self._task.floats or not self.terminal.balls:
            return spline
        return self._goal.corrected(spline, model.goal, model.spline, allowed / model.weights[1] ** 2)

    def bounds(self, spline: Spline) -> tuple[Array, Array]:
        """The least and the greatest step."""
        steps = np.empty((2, spline.controls.size + 1))
        np.subtract(self._goal.ranges, spline.controls.ravel(), out=steps[:, :-1])
        lower, upper = steps
        if self._task.floats:  # its limits are no place to stop a base that drifts
            for side, widen in ((lower, np.minimum), (upper, np.maximum)):
                base = side[:-1].reshape(spline.controls.shape)[:, :6]
                widen(base, 0.0, out=base)
        steps[:, : PINNED * self._task.robot.size] = 0.0
        lower[-1] = max(math.log(self.durations[0] / spline.duration), -self.settings.duration_step)
        upper[-1] = min(math.log(self.durations[1] / spline.duration), self.settings.duration_step)
        return lower, upper

    def damping(self, factor: float) -> Array:
        """What makes a step's weighted sum of squares its mean square over the way's length squared, times `factor`."""
        damping = self._metric * (factor / self.length**2)
        damping[-1] = factor * self.settings.duration_damping
        return damping

    def moved(self, spline: Spline, step: Array) -> Spline:
        """The spline after a step."""
        duration = min(max(spline.duration * math.exp(step[-1]), self.durations[0]), self.durations[1])
        controls = spline.controls + step[:-1].reshape(spline.controls.shape)
        if self._braking:
            # The start's control points grow with the duration, not its logarithm. Those after them must keep up.
            growth = duration / spline.duration
            lag = growth - 1 - math.log(growth)
            controls += lag * coasting(self._task, spline.basis, spline.duration, self._braking)
        controls, start = np.minimum(np.maximum(controls, self._task.lower), self._task.upper), self._task.start
        controls[:PINNED] = spline.basis.pinned(start, duration)[0] if self._has_moving_start else start[0]
        return Spline(spline.basis, controls, duration)


def _crowding(task: Task, spline: Spline) -> Array:
    """How much more each control point (m,) is damped. On a long way, those that crowd at a tight place must stay."""
    along = task.travelled(spline.controls)
    if along[-1] < task.settings.long_way * task.span:
        return np.ones(len(along))
    spacing = np.maximum(np.gradient(along), task.span)
    spacing[:PINNED] = spacing[PINNED]
    crowding: Array = np.maximum(along[-1] / (task.settings.crowded_length * spacing), 1.0) ** 2
    return crowding
