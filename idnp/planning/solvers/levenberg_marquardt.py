"""Levenberg-Marquardt on penalties, rough and then fine, and a projection onto the goal and the constraints."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from idnp.arrays import Array
from idnp.numerics.spline import Spline
from idnp.planning.goal_set import GoalSet
from idnp.planning.guess.source import Failure, InitialGuess
from idnp.planning.program.sampling import Sampling, even_samples, near_samples, with_suspects
from idnp.planning.publish.points import flown, held, published
from idnp.planning.settings import Descent, Weights
from idnp.planning.solvers import projection
from idnp.planning.solvers.gauss_newton import Run, descend, way_length
from idnp.planning.solvers.penalty import Model, Penalties
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory
from idnp.verification.verdict import Verdict

_NOTABLE_OVERLOAD = 0.001  # of a limit
_GROSS_OVERLOAD = 0.1  # a flight in so little time also cuts corners, so time is the cause to report


@dataclass
class State:
    """All that one step leaves to the next. `model` is the last spline, with what is wrong with it.

    `pad`, `slack` and `gain` are those of `Sampling`. The verifier has objected to a configuration at the `suspects`,
    and to a rate at the `overloads`. A base that floats `uses_tolerance` if it cannot reach the goal's middle.
    """

    model: Model = field(init=False)
    weights: Weights
    damping: float
    pad: float
    slack: float
    gain: float = 1.0
    suspects: Array = field(default_factory=lambda: np.empty(0))
    overloads: Array = field(default_factory=lambda: np.empty(0))
    uses_tolerance: bool = False


class LevenbergMarquardt:
    """See `Solver`."""

    def __init__(self, task: Task, guess: InitialGuess) -> None:
        self.name = "levenberg_marquardt"
        self._task = task
        self._guess = guess
        self._goal = GoalSet(task)
        self._settings = settings = task.settings
        spline = guess.spline
        self.penalties = Penalties(task, guess, self._goal.terminal_constraint(spline.controls[-1], spline.duration))
        weights = settings.rough._replace(goal=settings.floating_goal) if task.floats else settings.rough
        self.state = State(weights, settings.damping[1], task.pad, settings.slack)
        self._spacing = max(settings.sample_spacing * task.prepared.probe.inner, 2 * task.pad)
        self._last_suspects: Array = np.empty(0)
        self._flight: tuple[Model, tuple[Array, Array]] | None = None
        self._sample(spline, even_samples(task, spline, self._spacing))
        self._rescale(spline)

    def run(self) -> bool:
        task = self._task
        state = self.state
        settings = self._settings
        caution = settings.caution if self._guess.is_clear else 1.0
        if self._guess.is_clear:
            self._stiffen(caution)
            state.pad /= settings.stiffening
            state.gain = settings.stiffening
            self._resample(self._fine_samples())
        self._descend(settings.floating_descent if task.floats else settings.rough_descent)
        if state.model.depth > state.pad / 2:
            self._stiffen(settings.escape_factor)
            self._resample(even_samples(task, self._spline, self._spacing))
            self._descend(settings.escape_descent)
        if state.model.depth > state.pad:
            return False
        goal = state.weights.goal if task.floats else settings.fine.goal
        state.weights = settings.fine._replace(clearance=caution * settings.fine.clearance, goal=goal)
        if task.floats and not self._close_in():
            return False
        return self._finish()

    def repair(self, verdict: Verdict) -> bool | None:
        """Sample more densely about the faults, and stiffen the penalties on a configuration or the slack on rates."""
        state = self.state
        rules = self._task.inequalities
        of_configurations = {"clearance", *(each.constraint.kind for each in rules if each.orders == 1)}
        of_rates = {"position", *(each.constraint.kind for each in rules if each.orders > 1)}
        suspects = self._last_suspects = self._fractions(verdict, of_configurations)
        overloads = self._fractions(verdict, of_rates)
        if not len(suspects) + len(overloads):
            return None
        state.suspects = np.append(state.suspects, suspects)
        state.overloads = np.append(state.overloads, overloads)
        by_clearance, by_slack = self._settings.repair_factors
        if len(suspects):
            self._stiffen(by_clearance)
        if len(overloads):
            state.slack *= by_slack
        return self._finish()

    @property
    def cost(self) -> float:
        return math.exp(self.state.model.logarithm)

    @property
    def objection(self) -> str:
        model = self.state.model
        found = self.penalties.findings(model)
        if model.depth and model.overload < _GROSS_OVERLOAD:
            return found.clearance.describe(self._task, model.duration, int(found.clearance.depths.argmax()))
        if model.overload > _NOTABLE_OVERLOAD:
            worst = max(found.constraints, key=lambda each: each.rows.value.max())
            finding = worst.describe(int(worst.rows.value.argmax()))
            return f"the rules could not be kept in {model.duration:.4g} s: {finding}"
        return "the trajectory did not reach the goal"

    @property
    def failure(self) -> Failure:
        model = self.state.model
        fractions = self.penalties.findings(model).clearance.places if model.depth else self._last_suspects
        return Failure(self._spline, fractions, model.overload > 10 * _NOTABLE_OVERLOAD)

    def trajectory(self) -> Trajectory:
        flight = self._flight[1] if self._flight and self._flight[0] is self.state.model else None
        return held(published(self._task, self._spline, flight=flight), self._task.query.goal.hold)

    def _fractions(self, verdict: Verdict, kinds: set[str]) -> Array:
        times = np.array([fault.time for fault in verdict.faults if fault.kind in kinds])
        return np.clip(times / self.state.model.duration, 0, 1)

    def _stiffen(self, factor: float) -> None:
        self.state.weights = self.state.weights._replace(clearance=factor * self.state.weights.clearance)

    def _close_in(self) -> bool:
        """Bring a base without thrusters to the goal's middle, or where that is out of reach, within its tolerance."""
        state = self.state
        settings = self._settings
        for turn in range(settings.floating_rounds + 1):
            before = state.model.miss
            if turn < settings.floating_rounds:
                state.weights = state.weights._replace(goal=settings.floating_factor * state.weights.goal)
            self._rescale(self._spline)
            self._descend(settings.floating_descent)
            is_last = turn + 1 >= settings.floating_rounds
            if state.model.miss < self._task.pad * settings.floating_misses[is_last]:
                return True
            if is_last or (turn and state.model.miss > settings.stalled_miss * before):
                self._use_tolerance(settings.tolerance_shares[0])
        return False

    def _use_tolerance(self, share: float) -> None:
        spline = self._spline
        self.penalties.terminal = self._goal.tolerated(spline.controls[-1], share)
        self.state.uses_tolerance = True
        self.state.model = self._model(spline)

    def _finish(self) -> bool:
        """Fine descents, each followed by a projection. Each after the first has less pad and stiffer penalties."""
        task = self._task
        state = self.state
        settings = self._settings
        last_fault = math.inf
        for turn in range(settings.fine_rounds):
            if state.uses_tolerance:
                self._use_tolerance(settings.tolerance_shares[0])
            self._resample(self._fine_samples())
            self._descend(settings.fine_descent)
            descended = state.model
            is_projected = not descended.depth and self._project_to_goal()
            if is_projected and not state.model.depth:
                return True
            if not is_projected:
                state.model = descended
            depth = descended.depth or state.model.depth
            if depth > task.pad or not (depth or task.floats or task.configuration_inequalities):
                break
            fault = depth or descended.miss + descended.overload
            if turn >= (1 if depth > task.pad / 4 else 2) and fault > settings.stalled_fault * last_fault:
                break
            last_fault = fault
            state.pad /= 2
            state.gain *= settings.stiffening
            self._stiffen(settings.stiffening)
            if turn or task.floats:
                state.weights = state.weights._replace(goal=min(2 * state.weights.goal, settings.momentum_weight / 8))
        return False

    def _fine_samples(self) -> Array:
        task = self._task
        spline = self._spline
        even = even_samples(task, spline, self._spacing)
        return with_suspects(
            near_samples(task, spline, even, max(self.state.pad, task.pad / 2)), self.state.suspects, 1.5
        )

    def _sample(self, spline: Spline, fractions: Array) -> None:
        state = self.state
        pads = state.pad, self._settings.self_pad * state.pad
        slacks = state.slack, self._settings.configuration_slack
        self.penalties.program.sample(spline, Sampling(fractions, *pads, *slacks, state.gain, state.overloads))

    @property
    def _spline(self) -> Spline:
        return self.penalties.spline(self.state.model)

    def _resample(self, fractions: Array) -> None:
        self._sample(self._spline, fractions)
        self._rescale(self._spline)

    def _rescale(self, spline: Spline) -> None:
        length = way_length(spline.controls, self._task.levers, self._task.pad)
        self.state.model = self.penalties.model(spline, self.state.weights, length)

    def _model(self, spline: Spline) -> Model:
        return self.penalties.model(spline, self.state.weights, self.state.model.length)

    def _descend(self, descent: Descent) -> None:
        task = self._task
        state = self.state
        settings = self._settings
        state.damping = min(max(state.damping, settings.damping[0]), settings.damping[1])
        has_ended = False
        while not has_ended:
            growth = math.exp(2 * settings.duration_step) if self.penalties.steps.variables.has_free_duration else 1.0
            problem = self.penalties.problem(state.weights, growth * state.model.duration)
            run = Run(descent, settings.marquardt, task.pad, task.horizon / growth)
            with self.penalties.rules() as rules:
                state.model, state.damping, has_ended = descend(problem, rules, run, state.model, state.damping)

    def _project_to_goal(self) -> bool:
        descended = self.state.model
        if not self.state.uses_tolerance and self._project() and self._allow_for_drift():
            return True
        if not self._task.floats:
            return False
        self.state.model = descended
        self._use_tolerance(self._settings.tolerance_shares[1])
        return self._project() and self._allow_for_drift()

    def _project(self) -> bool:
        task = self._task
        state = self.state
        penalties = self.penalties
        is_limited = task.floats
        for turn in range(self._settings.projections):
            model = state.model
            is_on_target = model.miss < penalties.terminal.precision
            meets_a_limit = not is_limited and model.overload > 0
            if is_on_target and model.overload < state.slack / 4 and not (meets_a_limit and turn == 0):
                return True
            is_limited |= meets_a_limit
            if is_limited:
                self.name = f"levenberg_marquardt+casadi_{projection.SOLVER}"
            step = (projection.step_within_limits if is_limited else projection.step_to_goal)(penalties, model)
            if step is None:
                return False
            state.model = self._model(penalties.moved(model, step))
            if task.floats and state.model.miss > max(2 * model.miss, task.pad * self._settings.floating_misses[0]):
                return False
        return False

    def _allow_for_drift(self) -> bool:
        """A spline keeps the momentum of a base without thrusters only nearly. Aim off by what that does to the end."""
        task = self._task
        if not task.floats:
            return True
        state = self.state
        terminal = self.penalties.terminal
        best = state.model
        least_miss = math.inf
        for _ in range(self._settings.drift_corrections):
            spline = self._spline
            flight = flown(task, spline)
            ends = np.array([spline.controls[-1], flight[1][-1, 0]])
            miss = self._goal.miss(ends[1])
            if not miss < 2 * max(least_miss, 1.0):
                break
            if miss < least_miss:
                best = state.model
                self._flight = best, flight
                least_miss = miss
            if miss < (1.0 if state.uses_tolerance else self._settings.drift_share):
                break
            shift = np.subtract(*np.hstack([ends, task.features(ends)[0]]))
            self.penalties.terminal = terminal.shifted(*np.split(shift, [task.robot.size]))
            state.model = self._model(spline)
            if not self._project():
                break
        self.penalties.terminal = terminal
        state.model = best
        return least_miss < 1
