"""The optimal control problem of a query, on a spline. It knows no solver."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from idnp.arrays import Array
from idnp.numerics.spline import Sites, Spline
from idnp.planning.guess.source import InitialGuess
from idnp.planning.inequalities import Inequalities
from idnp.planning.program.clearance import Clearance, ClearanceRows, Pads
from idnp.planning.program.constraints import Sampled, Window
from idnp.planning.program.propulsion import Thrusters, first_state, wheel_constraints
from idnp.planning.program.residuals import LinearisedConstraint, follow_start
from idnp.planning.program.rules import SampledDrift, is_dormant, own_window, sampled_goal, sampled_rule
from idnp.planning.program.samples import Samples
from idnp.planning.program.sampling import Anchors, Sampling
from idnp.planning.program.variables import start_shift, variables_of
from idnp.planning.task import Task
from idnp.problem.constraints.approach import Approach

_UNTIMED = 0.1  # the last share of a descent: a goal in the corridor's apex has no room for the walls' slack


@dataclass(frozen=True, eq=False)
class Linearisation:
    """Every rule about a `spline`. `shift` is that of `start_shift`, which the rows allow for."""

    spline: Spline
    clearance: ClearanceRows
    constraints: list[LinearisedConstraint]
    shift: Array


class Program:
    """The `variables` and the constraints. `sample` says where those are held, and `linearised` gives their rows.

    A guess that includes the hold gets rows for its goals, and an allocation to `thrusters` if the base has those or
    floats. Any other ends at rest, in a configuration that its solver keeps in the goal. `arrivals` holds the fraction
    of the duration at which each goal on the way is met.

    With a `descent`, the approach corridor holds for so many seconds before the last goal, and not by the tip's range.
    A tip that comes from the side is then led to the corridor's mouth, where the true rule would stop it at the range.
    """

    def __init__(self, task: Task, guess: InitialGuess) -> None:
        self._task = task
        self._has_goals = guess.includes_hold
        self.arrivals = guess.arrivals
        self.descent = guess.descent
        self.variables = variables_of(task, first_state(task) if self._has_goals else task.start, guess.durations)
        self.thrusters: Thrusters | None = None
        if self._has_goals and task.robot.actuation.is_limited:
            self.thrusters = Thrusters(task, guess.spline.basis.knots, guess.firing)
        self._holds = _hold_windows(task, guess) if self._has_goals else [Window((1.0, 1.0), (0.0, 0.0))]
        self._goals_of_the_guess = self._anchors_of(guess.spline) if self._has_goals else None

    def sample(self, spline: Spline, sampling: Sampling) -> None:
        """Hold the rules at these samples, on splines that are like this one."""
        task = self._task
        anchors = self._goals_of_the_guess or self._anchors_of(spline)  # an end at rest is always near its goal
        if self.thrusters is not None:
            self.thrusters = self.thrusters.at(spline.basis.knots)
        self._sampling = sampling
        self._clearance = Clearance(task, spline, sampling, anchors)
        rules = [each for each in task.inequalities if not (self.descent and each.constraint.kind == Approach.kind)]
        self._rules = _Rules(task, spline, sampling, anchors, rules)
        self._goals: list[Sampled] = []
        if self.descent:
            arrival = -task.query.goal.hold
            window = Window((1.0, 1.0), (arrival - self.descent, arrival - _UNTIMED * self.descent))
            self._goals += sampled_goal(task, spline, task.descent_inequalities, window)
        share = min(sampling.slack / task.settings.convex.slack, 1.0)  # a tight place may leave no room for all of it
        for hold, (held, matched) in zip(self._holds, task.goal_inequalities if self._has_goals else (), strict=False):
            end = Window(hold.fractions, (hold.seconds[1], hold.seconds[1]))
            self._goals += sampled_goal(task, spline, held, hold, share)
            self._goals += sampled_goal(task, spline, matched, end, share) if matched else []

    @property
    def pads(self) -> Pads:
        """The clearance that is sought at the samples, for kernels."""
        return self._clearance.pads

    def linearised(self, spline: Spline, clearance_weight: float | None = None) -> Linearisation:
        """See `Clearance.linearised` for the weight."""
        self._task.budget.check()
        clearance = self._clearance.linearised(spline, clearance_weight)
        shift = start_shift(self.variables, spline.basis.knots, float(spline.duration))
        follow_start(clearance.rows, shift)
        return Linearisation(spline, clearance, self.constraints(spline), shift)

    def has_constraints(self, duration: float) -> bool:
        """Whether `constraints` has any work to do."""
        return bool(self._rules.awake(duration) or self._goals or self.thrusters)

    def constraints(self, spline: Spline) -> list[LinearisedConstraint]:
        """The rows of all rules but clearance."""
        task = self._task
        known: dict[Sites, Samples] = {}

        def samples_at(sites: Sites) -> Samples:
            if sites not in known:
                known[sites] = Samples(spline, sites, task.robot.size)
            return known[sites]

        found: list[LinearisedConstraint | None] = []
        for each in (*self._rules.awake(spline.duration), *self._goals):
            found.append(each.linearised(samples_at(each.places.sites(spline)), self.variables.has_free_duration))
        if self.thrusters is not None:
            samples = samples_at(self._sampling.sites(spline.basis))
            if task.robot.actuation.wheels:
                found += wheel_constraints(task, samples, self._sampling.slack)
            found += self.thrusters.plume_constraints(samples, self._sampling)
        constraints = [each for each in found if each is not None and len(each.slack)]
        shift = start_shift(self.variables, spline.basis.knots, float(spline.duration))
        for constraint in constraints if len(shift) else ():
            follow_start(constraint.rows, shift)
        return constraints

    def _anchors_of(self, spline: Spline) -> Anchors:
        fractions = np.array([(0.0, 0.0), *(hold.of(spline.duration) for hold in self._holds)]).clip(0, 1)
        states = spline.basis.at(fractions[:, 0], 4).states(spline.controls, spline.duration)
        return Anchors(states[..., : self._task.robot.size], fractions[:, 0] * spline.duration, fractions)


class _Rules:
    """The rules of the flight at one sampling. Dormant ones wake when the duration changes, as rates go with it."""

    def __init__(
        self, task: Task, spline: Spline, sampling: Sampling, anchors: Anchors, rules: list[Inequalities]
    ) -> None:
        self._arguments = task, spline, sampling, anchors
        self._duration = spline.duration
        self._tolerance = task.settings.dormant_bound / 4 if sampling.is_hard else 0.0
        self._dormant = [rule for rule in rules if is_dormant(task, spline, sampling, rule)]
        self._awake = self._sampled([rule for rule in rules if rule not in self._dormant])
        self._awake += [SampledDrift(task, spline, sampling, drift, own_window(drift)) for drift in task.drifts]

    def awake(self, duration: float) -> list[Sampled]:
        return self._awake if abs(duration / self._duration - 1) <= self._tolerance else self._all

    @cached_property
    def _all(self) -> list[Sampled]:
        return self._awake + self._sampled(self._dormant)

    def _sampled(self, rules: list[Inequalities]) -> list[Sampled]:
        sampled = (sampled_rule(*self._arguments, rule, own_window(rule)) for rule in rules)
        return [each for each in sampled if each is not None]


def _hold_windows(task: Task, guess: InitialGuess) -> list[Window]:
    """A goal on the way is met at a fraction of the duration. The last is held until the end."""
    windows = [Window((at, at), (0.0, goal.hold)) for at, goal in zip(guess.arrivals, task.query.via, strict=True)]
    return [*windows, Window((1.0, 1.0), (-task.query.goal.hold, 0.0))]
