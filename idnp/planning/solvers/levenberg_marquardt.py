"""Step 3: from a first spline to one that is cheap, clear, inside its limits and in the goal."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from idnp.arrays import Array
from idnp.numerics.least_squares import nearly_least_squares
from idnp.numerics.spline import Spline
from idnp.planning.goal_set import GoalSet
from idnp.planning.guess.source import Failure, InitialGuess
from idnp.planning.program.clearance import Clearance, even_samples, near_samples
from idnp.planning.program.constraints import ConstraintRows
from idnp.planning.program.residuals import Stack
from idnp.planning.publish.points import flown, held, published
from idnp.planning.settings import Descent
from idnp.planning.solvers import projection
from idnp.planning.solvers.penalty import Linearisation, Program
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory
from idnp.verification.verdict import Verdict

_NOTABLE_OVERLOAD = 0.001  # of a limit
_GROSS_OVERLOAD = 0.1  # a flight in so little time also cuts corners, so time is the cause to report


class LevenbergMarquardt:
    """Levenberg-Marquardt on penalties, rough and then fine, and a projection onto the goal and the constraints.

    See `Solver`. `model` is the last spline, with what is wrong with it.
    """

    def __init__(self, task: Task, guess: InitialGuess) -> None:
        self._task = task
        self._guess = guess
        self._goal = GoalSet(task)
        self._uses_tolerance = False
        spline = guess.spline
        terminal = self._goal.terminal_constraint(spline.controls[-1], spline.duration)
        self.program = Program(task, spline, terminal, guess.durations)
        self._unclear: Array = np.empty(0)
        self._settings = settings = task.settings
        self._pad, self._slack, self._gain, self._damping = task.pad, settings.slack, 1.0, settings.damping[1]
        self._weights = replace(settings.rough, goal=settings.floating_goal) if task.floats else settings.rough
        self._spacing = max(settings.sample_spacing * task.prepared.probe.inner, 2 * task.pad)
        self._suspects: Array = np.empty(0)
        self._overloads: Array = np.empty(0)
        self._stack = Stack(task.robot.size)
        self.name = "levenberg_marquardt"
        self._clearance, self._constraints = self._sampled(spline, even_samples(task, spline, self._spacing))
        self.program.length = self._length(spline)
        self.model = self.program.model(spline, self._clearance, self._constraints, self._weights)

    def run(self) -> bool:
        is_clear = self._guess.is_clear
        task, settings = self._task, self._settings
        caution = settings.caution if is_clear else 1.0
        if is_clear:
            self._weights = replace(self._weights, clearance=caution * self._weights.clearance)
            self._pad, self._gain = self._pad / 4, settings.stiffening
            self._resample(self._fine_samples())
        self._descend(settings.floating_descent if task.floats else settings.rough_descent)
        if self.model.intrusions.depth > self._pad / 2:
            self._weights = replace(self._weights, clearance=settings.escape_factor * self._weights.clearance)
            self._resample(even_samples(task, self.model.spline, self._spacing))
            self._descend(settings.escape_descent)
        if self.model.intrusions.depth > self._pad:
            return False
        goal = self._weights.goal if task.floats else settings.fine.goal
        self._weights = replace(settings.fine, clearance=caution * settings.fine.clearance, goal=goal)
        if task.floats and not self._close_in():
            return False
        return self._finish()

    def repair(self, verdict: Verdict) -> bool | None:
        """Sample more densely about the faults, and stiffen the penalties on a configuration or the slack on rates."""
        rules = self._task.inequalities
        of_configurations = {"clearance", *(each.constraint.kind for each in rules if each.orders == 1)}
        of_rates = {"position", *(each.constraint.kind for each in rules if each.orders > 1)}
        unclear = self._unclear = self._fractions(verdict, of_configurations)
        overloads = self._fractions(verdict, of_rates)
        if not len(unclear) + len(overloads):
            return None
        self._suspects, self._overloads = np.append(self._suspects, unclear), np.append(self._overloads, overloads)
        by_clearance, by_slack = self._settings.repair_factors
        if len(unclear):
            self._weights = replace(self._weights, clearance=by_clearance * self._weights.clearance)
        if len(overloads):
            self._slack *= by_slack
        return self._finish()

    @property
    def cost(self) -> float:
        return math.exp(self.model.cost.logarithm)

    @property
    def objection(self) -> str:
        model = self.model
        if model.intrusions.depth and model.overload < _GROSS_OVERLOAD:
            fraction, pair = model.intrusions.worst
            time = fraction * model.spline.duration
            return f"{self._task.names(pair)} were {model.intrusions.depth:.3g} m too close at {time:.4g} s"
        if model.overload > _NOTABLE_OVERLOAD:
            worst = self._constraints.worst(model.spline)
            return f"the rules could not be kept in {model.spline.duration:.4g} s: {worst}"
        return "the trajectory did not reach the goal"

    @property
    def failure(self) -> Failure:
        model = self.model
        fractions = model.intrusions.places if model.intrusions.depth else self._unclear
        return Failure(model.spline, fractions, model.overload > 10 * _NOTABLE_OVERLOAD)

    def trajectory(self) -> Trajectory:
        return held(published(self._task, self.model.spline), self._task.query.goal.hold)

    def _fractions(self, verdict: Verdict, kinds: set[str]) -> Array:
        times = np.array([fault.time for fault in verdict.faults if fault.kind in kinds])
        return np.clip(times / self.model.spline.duration, 0, 1)

    def _close_in(self) -> bool:
        """Bring a base without thrusters to the goal's middle, or where that is out of reach, within its tolerance."""
        task, settings = self._task, self._settings
        for turn in range(settings.floating_rounds + 1):
            before = self.model.miss
            if turn < settings.floating_rounds:
                self._weights = replace(self._weights, goal=settings.floating_factor * self._weights.goal)
            self._rescale()
            self._descend(settings.floating_descent)
            is_last = turn + 1 >= settings.floating_rounds
            if self.model.miss < task.pad / (4 if is_last else 20):
                return True
            if is_last or (turn and self.model.miss > 0.9 * before):
                self._use_tolerance(settings.tolerance_shares[0])
        return False

    def _use_tolerance(self, share: float) -> None:
        self.program.terminal, self._uses_tolerance = self._goal.tolerated(self.model.spline.controls[-1], share), True
        self.model = self._model(self.model.spline)

    def _finish(self) -> bool:
        task, settings, last_fault = self._task, self._settings, math.inf
        for turn in range(settings.fine_rounds):
            if self._uses_tolerance:
                self._use_tolerance(settings.tolerance_shares[0])
            self._resample(self._fine_samples())
            self._descend(settings.fine_descent)
            descended = self.model
            is_projected = not descended.intrusions.depth and self._project_to_goal()
            if is_projected and not self.model.intrusions.depth:
                return True
            if not is_projected:
                self.model = descended
            fault = descended.intrusions.depth or self.model.intrusions.depth
            if fault > task.pad or not (fault or task.floats or task.configuration_inequalities):
                break
            if (
                turn >= (1 if fault > task.pad / 4 else 2)
                and (fault or descended.miss + descended.overload) > 0.7 * last_fault
            ):
                break
            last_fault = fault or descended.miss + descended.overload
            self._pad, self._gain = self._pad / 2, settings.stiffening * self._gain
            clearance, goal = settings.stiffening * self._weights.clearance, self._weights.goal
            self._weights = replace(
                self._weights,
                clearance=clearance,
                goal=min(2 * goal, settings.slip_weight / 8) if turn or task.floats else goal,
            )
        return False

    def _project_to_goal(self) -> bool:
        descended = self.model
        if not self._uses_tolerance and self._project() and self._allow_for_drift():
            return True
        if not self._task.floats:
            return False
        self.model = descended
        self._use_tolerance(self._settings.tolerance_shares[1])
        return self._project() and self._allow_for_drift()

    def _fine_samples(self) -> Array:
        task, spline = self._task, self.model.spline
        fractions = near_samples(task, spline, even_samples(task, spline, self._spacing), max(self._pad, task.pad / 2))
        if not len(self._suspects):
            return fractions
        gaps = np.diff(fractions)[np.clip(np.searchsorted(fractions, self._suspects) - 1, 0, len(fractions) - 2)]
        around = self._suspects[:, None] + gaps[:, None] * np.linspace(-1.5, 1.5, 13)
        return np.unique(np.append(fractions, np.clip(around, 0, 1)))

    def _sampled(self, spline: Spline, fractions: Array) -> tuple[Clearance, ConstraintRows]:
        constraints = ConstraintRows(self._task, spline, fractions, self._overloads, self._slack, self._gain)
        return Clearance(self._task, spline, fractions, self._pad), constraints

    def _resample(self, fractions: Array) -> None:
        self._clearance, self._constraints = self._sampled(self.model.spline, fractions)
        self._rescale()

    def _rescale(self) -> None:
        """The penalties stiffen as the way shortens. Otherwise it would pay to stay at the start and miss the goal."""
        self.program.length = self._length(self.model.spline)
        self.model = self._model(self.model.spline)

    def _length(self, spline: Spline) -> float:
        return max(float(self._task.travelled(spline.controls)[-1]), 2 * self._task.pad)

    def _model(self, spline: Spline) -> Linearisation:
        return self.program.model(spline, self._clearance, self._constraints, self._weights, last=self.model)

    def _descend(self, descent: Descent) -> None:
        visited, settings = deque[Linearisation](maxlen=2), self._settings
        (after_good, after_refused, after_none), (poor, good) = settings.damping_factors, settings.step_quality
        self._damping = min(max(self._damping, settings.damping[0]), settings.damping[1])
        for _ in range(descent.iterations):
            model = self.model
            spline, promised = self._step(model, visited)
            if -descent.gain / 4 < promised < descent.gain:
                return
            if not promised > 0:
                self._damping *= after_none
                continue
            trial = self._model(self.program.on_course(model, spline, settings.off_course * promised))
            is_poor = model.merit - trial.merit < poor * promised
            if is_poor and not self._dives(trial):
                # Stiff rows are curved valleys. A straight step leaves them, and a second one finds them again.
                trial = min(trial, self._model(self._step(trial, [model])[0]), key=lambda each: each.merit)
            kept = -1.0 if self._dives(trial) else (model.merit - trial.merit) / promised
            visited.append(model if kept > 0 else trial)
            if kept > 0:
                self.model = trial
                if self._length(trial.spline) < settings.rescale_below * self.program.length:
                    self._rescale()
            self._damping *= after_good if kept > good else 1.0 if kept > 0 else after_refused
            self._damping = max(self._damping, settings.least_damping)
            if kept > good and promised < settings.last_gain * descent.gain and not self.model.intrusions.depth:
                return

    def _step(self, model: Linearisation, visited: Iterable[Linearisation]) -> tuple[Spline, float]:
        """The spline after a damped Gauss-Newton step, and by how much that promises to lower the merit.

        A pair's distance has kinks, and far pairs have no rows. So a step is also told what the `visited` ran into.
        """
        program, spline, settings = self.program, model.spline, self._settings
        curvature = model.curvature, model.weights[2] * math.sqrt(min(self._damping / settings.full_curvature, 1.0))
        carried = [(other.contacts, other.step_to(spline)) for other in visited if len(other.contacts.value)]
        rows, damping = self._stack.joined([*model.penalties, curvature], carried), program.damping(self._damping)
        step, remaining = nearly_least_squares(
            rows, model.cost.system, damping, *program.bounds(spline), settings.inexact_step
        )
        return program.moved(spline, step), model.squares - remaining

    def _dives(self, trial: Linearisation) -> bool:
        """A step into a thin wall can look like a gain, as the depth there is small."""
        return trial.intrusions.depth > self.model.intrusions.depth + self._task.pad

    def _project(self) -> bool:
        program, limited = self.program, self._task.floats
        for turn in range(self._settings.projections):
            model = self.model
            on_target = model.miss < program.terminal.precision
            is_new = not limited and model.overload > 0
            if on_target and model.overload < self._slack / 4 and not (is_new and turn == 0):
                return True
            limited |= is_new
            if limited:
                self.name = f"levenberg_marquardt+casadi_{projection.SOLVER}"
            step = (projection.step_within_limits if limited else projection.step_to_goal)(program, model)
            if step is None:
                return False
            self.model = self._model(program.moved(model.spline, step))
            if self._task.floats and self.model.miss > max(2 * model.miss, self._task.pad / 20):
                return False
        return False

    def _allow_for_drift(self) -> bool:
        """A spline leaves a base without thrusters a little slip. Aim off by what that does to the end."""
        task, program = self._task, self.program
        if not self._task.floats:
            return True
        terminal = program.terminal
        last_model, last_miss = self.model, math.inf
        for _ in range(self._settings.drift_corrections):
            ends = np.array([self.model.spline.controls[-1], flown(task, self.model.spline)[1][-1, 0]])
            if not (miss := self._goal.miss(ends[1])) < max(last_miss, 1.0) * 2:
                break
            if miss < last_miss:
                last_model, last_miss = self.model, miss
            if miss < (1.0 if self._uses_tolerance else self._settings.drift_share):
                break
            shift = np.subtract(*np.hstack([ends, task.features(ends)[0]]))
            program.terminal = terminal.shifted(*np.split(shift, [task.robot.size]))
            self.model = self._model(self.model.spline)
            if not self._project():
                break
        program.terminal, self.model = terminal, last_model
        return last_miss < 1
