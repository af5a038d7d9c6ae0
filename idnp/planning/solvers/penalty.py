"""The program as one sum of squares: its cost's logarithm, and its rules and its goal as quadratic penalties."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from idnp.arrays import Array
from idnp.numerics.banded import BORDER
from idnp.numerics.least_squares import Residuals
from idnp.numerics.spline import PINNED, Spline
from idnp.planning.guess.source import InitialGuess
from idnp.planning.guess.timing import braking_time, coasting
from idnp.planning.program.clearance import ClearanceRows
from idnp.planning.program.effort import QuadraticCost, Regularisation
from idnp.planning.program.goal import GoalRows
from idnp.planning.program.momentum import MomentumRows
from idnp.planning.program.program import Program
from idnp.planning.program.residuals import LinearisedConstraint, excess, follow_start, squares
from idnp.planning.settings import Weights
from idnp.planning.task import Task
from idnp.planning.terminal import TerminalConstraint


@dataclass(frozen=True, eq=False)
class LogCost:
    """log(objective) + smoothness · log(roughness), of one spline."""

    logarithm: float
    _linearise: Callable[[], Array]

    @cached_property
    def system(self) -> Array:
        """The normal equations of rows whose squares change as the logarithm does. A refused trial needs none."""
        return self._linearise()


@dataclass(frozen=True, eq=False)
class Model:
    """The program at one spline.

    `soft` holds the rows of the `clearance` and of the momentum. `constraints` (shares) and `goal` (metres) must end at
    zero, and their `weights` are not applied. `curvature` stands for the goal's, with the third weight. `penalty` is
    the sum of their weighted squares.
    """

    spline: Spline
    cost: LogCost
    soft: list[Residuals]
    constraints: list[LinearisedConstraint]
    goal: Residuals
    curvature: Residuals
    weights: tuple[float, float, float]
    penalty: float
    clearance: ClearanceRows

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
        hard = [(each.rows, self.weights[0]) for each in self.constraints]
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
        return max((float(each.rows.value.max(initial=0.0)) for each in self.constraints), default=0.0)


class Penalties:
    """The `program` of a guess that ends at rest. `length` (m) is that of the way, by which penalties are scaled."""

    def __init__(self, task: Task, guess: InitialGuess, terminal: TerminalConstraint) -> None:
        self._task = task
        self.settings = task.settings
        self.program = Program(task, guess)
        basis = guess.spline.basis
        none = np.zeros(task.robot.size)
        regularisation = Regularisation(float(task.settings.smoothness), task.levers, task.pad**2, none, none)
        self._cost = QuadraticCost(task, basis, regularisation)
        self._momentum = MomentumRows(task, basis) if task.floats else None
        self._metric = np.zeros(guess.spline.controls.size + 1)
        self._metric[:-1] = (_crowding(task, guess.spline)[:, None] * (task.levers**2 / basis.size)).ravel()
        self._goal = GoalRows(task, basis, terminal)
        self._braking = braking_time(task)
        self.length = task.span

    @property
    def terminal(self) -> TerminalConstraint:
        """Where the spline must end."""
        return self._goal.terminal

    @terminal.setter
    def terminal(self, terminal: TerminalConstraint) -> None:
        self._goal = GoalRows(self._task, self._goal.basis, terminal)

    def model(self, spline: Spline, weights: Weights, drift: bool = True, last: Model | None = None) -> Model:
        """The rows at `spline`. With `drift`, a base without thrusters first goes where the joints take it.

        If the `last` model is of the same spline, its cost is kept.
        """
        task = self._task
        momenta = []
        if self._momentum:
            weight = self.settings.momentum_weight / self.length
            momentum = self._momentum
            spline, rows = momentum.removed(spline, weight) if drift else (spline, momentum.rows(spline, weight))
            momenta.append(rows)
        length = min(self.length, self.settings.long_way * task.span)
        found = self.program.linearised(spline, weights.clearance / length)
        for rows in momenta if len(found.shift) else ():
            follow_start(rows, found.shift)
        soft = [found.clearance.rows, *momenta]
        goal, curvature, miss = self._goal(spline)
        by_constraint = weights.constraints / math.sqrt(len(spline.basis.simpson[1]))
        by_goal = weights.goal / length
        factors = by_constraint, by_goal, math.sqrt(max(by_goal**2 * math.sqrt(miss), 0.5 / self.length))
        hard = sum(squares(each.rows) for each in found.constraints)
        penalty = sum(map(squares, soft)) + by_constraint**2 * hard + by_goal**2 * miss
        cost = last.cost if last and last.spline is spline else self._log_cost(spline, found.shift)
        return Model(spline, cost, soft, found.constraints, goal, curvature, factors, penalty, found.clearance)

    def _log_cost(self, spline: Spline, shift: Array) -> LogCost:
        cost = self._cost
        states = cost.sites.states(spline.controls, spline.duration)
        times = cost.sites.fractions * spline.duration
        sums = cost.sums(spline, states, self._task.prepared.efforts(states, times) if cost.counts_wrench else None)
        logarithm = math.log(sums[0]) + self.settings.smoothness * math.log(sums[1])
        return LogCost(logarithm, partial(self._system, spline, states, times, shift, sums))

    def _system(self, spline: Spline, states: Array, times: Array, shift: Array, sums: tuple[float, float]) -> Array:
        wrenches = self._task.prepared.base_table(states, times) if self._cost.counts_wrench else None
        return self._cost.system(spline, states, wrenches, shift, sums)

    def corrected(self, model: Model, spline: Spline, allowed: float) -> Spline:
        """A spline that is a step from a model. If the goal's penalty exceeds what that promised, it is bent back."""
        if self._task.floats or not self.terminal.balls:
            return spline
        return self._goal.corrected(spline, model.goal, model.spline, allowed / model.weights[1] ** 2)

    def bounds(self, spline: Spline) -> tuple[Array, Array]:
        """The least and the greatest step."""
        bounds = self.program.variables.step_bounds(spline, self._goal.ranges, self.settings.duration_step)
        if self._task.floats:  # its limits are no place to stop a base that drifts
            base = bounds[:, :-1].reshape(2, *spline.controls.shape)[..., :6]
            np.minimum(base[0], 0.0, out=base[0])
            np.maximum(base[1], 0.0, out=base[1])
        return bounds[0], bounds[1]

    def damping(self, factor: float) -> Array:
        """What makes a step's weighted sum of squares its mean square over the way's length squared, times `factor`."""
        damping = self._metric * (factor / self.length**2)
        damping[-1] = factor * self.settings.duration_damping
        return damping

    def moved(self, spline: Spline, step: Array) -> Spline:
        """The spline after a step."""
        variables = self.program.variables
        if self._braking:
            # The start's control points grow with the duration, not its logarithm. Those after them must keep up.
            growth = variables.duration_after(spline, step) / spline.duration
            lag = (growth - 1 - math.log(growth)) * coasting(self._task, spline.basis, spline.duration, self._braking)
            step = step + np.append(lag, 0.0)
        return variables.moved(spline, step)


def _crowding(task: Task, spline: Spline) -> Array:
    """How much more each control point (m,) is damped. On a long way, those that crowd at a tight place must stay."""
    along = task.travelled(spline.controls)
    if along[-1] < task.settings.long_way * task.span:
        return np.ones(len(along))
    spacing = np.maximum(np.gradient(along), task.span)
    spacing[:PINNED] = spacing[PINNED]
    crowding: Array = np.maximum(along[-1] / (task.settings.crowded_length * spacing), 1.0) ** 2
    return crowding
