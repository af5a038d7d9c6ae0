"""The program as one sum of squares: its cost's logarithm, and its rules and its goal as quadratic penalties."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.geometry.collision_robot import CollisionRobot
from idnp.geometry.world import CollisionWorld
from idnp.numerics.callbacks import Callback, answer
from idnp.numerics.jit import shared_kernel, variable
from idnp.numerics.least_squares import Residuals, empty_rows
from idnp.numerics.references import by_reference
from idnp.numerics.spline import PINNED, WINDOW, Spline, flat_states
from idnp.numerics.tape import Tape, evaluate
from idnp.planning.guess.source import InitialGuess
from idnp.planning.guess.timing import braking_time, coasting
from idnp.planning.program.clearance import Pads, clearance_rows
from idnp.planning.program.effort import Regularisation, Terms, cost_system, cost_terms, sums_of
from idnp.planning.program.goal import End, end_of, end_rows
from idnp.planning.program.momentum import Integrals, integrals_of, momentum_removed
from idnp.planning.program.program import Linearisation, Program
from idnp.planning.program.residuals import append_rows, blank_rows, follow_start, joined, some, squares
from idnp.planning.program.variables import Variables, moved, start_shift, step_bounds
from idnp.planning.settings import Weights
from idnp.planning.task import Task
from idnp.planning.terminal import TerminalConstraint


class Costs(NamedTuple):
    """The cost's `terms`, with the tapes of the `efforts` and of the base's `wrench` with its gradients."""

    terms: Terms
    efforts: Tape
    wrench: Tape
    variables: Variables
    knots: Array


class Steps(NamedTuple):
    """What bounds and damps a step. `last` (2, n) holds the range of the last control point.

    `metric` (m n,) weighs a step's squares to their mean in m². `centres` are those of the basis, and the start's
    velocity fades within a few times the `braking` time.
    """

    variables: Variables
    knots: Array
    last: Array
    floats: bool
    metric: Array
    duration_step: float
    duration_damping: float
    centres: Array
    braking: float


class Problem(NamedTuple):
    """All that kernels need of `Penalties`. They write the spline whose rules they ask for to `asked` (m n + 1,)."""

    robot: CollisionRobot
    world: CollisionWorld
    pads: Pads
    costs: Costs
    end: End
    momentum: Integrals
    steps: Steps
    weights: Weights
    momentum_weight: float
    long_way: float
    asked: Array


by_reference(Costs, Steps, Problem, Weights)


class Model(NamedTuple):
    """The program at one spline, with penalties that are scaled for a way of this `length` (m).

    `others` holds the rows of the momentum, the constraints, the goal and the goal's curvature, and the first three
    have their `ends` there. Constraints (shares) and goal (metres) must end at zero. Their `weights` are not applied,
    nor is the third, which is the curvature's. `penalty` is the sum of the weighted squares, and `merit` adds the
    `logarithm` of the cost: log(objective) + smoothness · log(roughness), for the two `sums`.

    `depth` (m) is the most by which a margin is broken, `overload` that for a constraint, and `miss` (m) for the goal.
    A model that is not `whole` was interrupted.
    """

    controls: Array
    duration: float
    length: float
    clearance: Residuals
    others: Residuals
    ends: tuple[int, int, int]
    weights: tuple[float, float, float]
    sums: tuple[float, float]
    logarithm: float
    penalty: float
    merit: float
    depth: float
    overload: float
    miss: float
    whole: bool

    def parts(self) -> list[Residuals]:
        """The four kinds of `others`."""
        return [some(self.others, slice(*edges)) for edges in zip((0, *self.ends), (*self.ends, None), strict=True)]


class Penalties:
    """The `program` of a guess that ends at rest."""

    def __init__(self, task: Task, guess: InitialGuess, terminal: TerminalConstraint) -> None:
        self._task = task
        self.settings = settings = task.settings
        self.program = Program(task, guess)
        self.basis = basis = guess.spline.basis
        variables = self.program.variables
        none = np.zeros(task.robot.size)
        terms = cost_terms(
            task, basis, Regularisation(float(settings.smoothness), task.levers, task.pad**2, none, none)
        )
        self.costs = Costs(terms, task.prepared.efforts_tape, task.prepared.base_tape, variables, basis.knots)
        self._momentum = integrals_of(task, basis)
        self._metric = (_crowding(task, guess.spline)[:, None] * (task.levers**2 / basis.size)).ravel()
        self._braking = braking_time(task) if variables.has_moving_start else 0.0
        self._asked = np.empty(guess.spline.controls.size + 1)
        self._no_rows = blank_rows(0, task.robot.size)
        self.terminal = terminal

    @property
    def terminal(self) -> TerminalConstraint:
        """Where the spline must end."""
        return self._terminal

    @terminal.setter
    def terminal(self, terminal: TerminalConstraint) -> None:
        self._terminal = terminal
        self._end = end = end_of(self._task, self.basis, terminal)
        by_duration = self.settings.duration_step, self.settings.duration_damping
        bounds = self.program.variables, self.basis.knots, end.last, end.floats
        self.steps = Steps(*bounds, self._metric, *by_duration, self.basis.centres, self._braking)

    def problem(self, weights: Weights, until: float) -> Problem:
        """For splines that last `until` so many seconds at most."""
        task = self._task
        parts = task.solid, task.field_until(until), self.program.pads, self.costs, self._end, self._momentum
        numbers = self.settings.momentum_weight, self.settings.long_way * task.span
        return Problem(*parts, self.steps, weights, *numbers, self._asked)

    def rules(self) -> Callback:
        """What gives a kernel the rows of the constraints. It also looks at the budget."""
        return Callback(self._rule_rows)

    def model(self, spline: Spline, weights: Weights, length: float, drift: bool = True) -> Model:
        """The rows at `spline`. With `drift`, a base without thrusters first goes where the joints take it."""
        duration = float(spline.duration)
        with self.rules() as rules:
            return model_at(self.problem(weights, duration), rules, spline.controls.copy(), duration, length, drift)

    def spline(self, model: Model) -> Spline:
        """That of a model."""
        return Spline(self.basis, model.controls, model.duration)

    def findings(self, model: Model) -> Linearisation:
        """Every rule about a model's spline, with words for what is wrong."""
        return self.program.linearised(self.spline(model), 1.0)

    def moved(self, model: Model, step: Array) -> Spline:
        """A model's spline after a step."""
        return Spline(self.basis, *stepped(self.steps, model.controls, model.duration, step))

    def _rule_rows(self) -> Residuals:
        self._task.budget.check()
        duration = float(self._asked[-1])
        if not self.program.has_constraints(duration):
            return self._no_rows
        spline = Spline(self.basis, self._asked[:-1].reshape(self.basis.size, -1), duration)
        return joined([self._no_rows, *(each.rows for each in self.program.constraints(spline))])


@shared_kernel
def model_at(problem: Problem, rules: Callback, controls: Array, duration: float, length: float, drift: bool) -> Model:
    """See `Penalties.model`. It moves the `controls` of a base that drifts."""
    weights = problem.weights
    width = WINDOW * controls.shape[1]
    momentum = momentum_removed(problem.momentum, controls, problem.momentum_weight / length, drift)
    for point in range(len(controls)):
        for k in range(controls.shape[1]):
            problem.asked[point * controls.shape[1] + k] = controls[point, k]
    problem.asked[-1] = duration
    whole, constraints = answer(rules, empty_rows(0, width))
    way = min(length, problem.long_way)
    found = clearance_rows(problem.pads, problem.robot, problem.world, controls, duration, weights.clearance / way)
    clearance = found[0]
    goal, curvature = end_rows(problem.end, controls[-1])
    shift = start_shift(problem.costs.variables, problem.costs.knots, duration)
    others = empty_rows(len(momentum.value) + len(constraints.value) + len(goal.value) + len(curvature.value), width)
    follow_start(clearance, shift)
    follow_start(momentum, shift)
    first = append_rows(momentum, 1.0, others, variable(0))
    second = append_rows(constraints, 1.0, others, first)
    third = append_rows(goal, 1.0, others, second)
    append_rows(curvature, 1.0, others, third)
    overload = 0.0
    miss = 0.0
    for r in range(first, second):
        overload = max(overload, others.value[r])
    for r in range(second, third):
        miss = max(miss, others.value[r] if others.one_sided[r] else abs(others.value[r]))
    terms = problem.costs.terms
    by_constraint = weights.constraints / math.sqrt(len(terms.first))
    by_goal = weights.goal / way
    by_curvature = math.sqrt(max(by_goal * by_goal * math.sqrt(squares(goal)), 0.5 / length))
    penalty = squares(clearance) + squares(momentum)
    penalty += by_constraint * by_constraint * squares(constraints) + by_goal * by_goal * squares(goal)
    states = flat_states(terms.first, terms.weights, controls, duration, 3)
    sums = sums_of(terms, states, evaluate(problem.costs.efforts, states[: len(states) * (terms.wrench > 0)]), duration)
    logarithm = math.log(sums[0]) + terms.regularisation.smoothness * math.log(sums[1])
    return Model(
        controls,
        duration,
        length,
        clearance,
        others,
        (first, second, third),
        (by_constraint, by_goal, by_curvature),
        sums,
        logarithm,
        penalty,
        logarithm + penalty,
        found[1],
        overload,
        miss,
        whole,
    )


@shared_kernel
def system_at(costs: Costs, controls: Array, duration: float, sums: tuple[float, float]) -> Array:
    """The normal equations of rows whose squares change as the logarithm of a model's cost does."""
    terms = costs.terms
    states = flat_states(terms.first, terms.weights, controls, duration, 3)
    wrenches = evaluate(costs.wrench, states[: len(states) * (terms.wrench > 0)])
    shift = start_shift(costs.variables, costs.knots, duration)
    return cost_system(terms, states, wrenches, shift, duration, sums[0], sums[1], 0.0)


@shared_kernel
def step_limits(steps: Steps, controls: Array, duration: float, length: float, factor: float) -> tuple[Array, Array]:
    """The least and the greatest step (2, variables), and its damping.

    That makes its weighted sum of squares its mean square over the way's `length` squared, times `factor`.
    """
    count, size = controls.shape
    bounds = step_bounds(steps.variables, controls, duration)
    for k in range(size):
        for side in range(2):
            bounds[side, (count - 1) * size + k] = steps.last[side, k] - controls[-1, k]
    for point in range(count * steps.floats):  # its limits are no place to stop a base that drifts
        for place in range(point * size, point * size + 6):
            bounds[0, place] = min(bounds[0, place], 0.0)
            bounds[1, place] = max(bounds[1, place], 0.0)
    bounds[0, -1] = max(bounds[0, -1], -steps.duration_step)
    bounds[1, -1] = min(bounds[1, -1], steps.duration_step)
    damping = np.empty(controls.size + 1)
    for place in range(controls.size):
        damping[place] = steps.metric[place] * factor / (length * length)
    damping[-1] = factor * steps.duration_damping
    return bounds, damping


@shared_kernel
def stepped(steps: Steps, controls: Array, duration: float, step: Array) -> tuple[Array, float]:
    """The control points and the duration after a step."""
    carried = coasting(steps.centres, steps.variables.start[1], duration, steps.braking)
    return moved(steps.variables, steps.knots, controls, duration, step, carried)


def _crowding(task: Task, spline: Spline) -> Array:
    """How much more each control point (m,) is damped. On a long way, those that crowd at a tight place must stay."""
    along = task.travelled(spline.controls)
    if along[-1] < task.settings.long_way * task.span:
        return np.ones(len(along))
    spacing = np.maximum(np.gradient(along), task.span)
    spacing[:PINNED] = spacing[PINNED]
    crowding: Array = np.maximum(along[-1] / (task.settings.crowded_length * spacing), 1.0) ** 2
    return crowding
