"""The nonlinear program of a rendezvous, as one convex step about a spline."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from idnp.arrays import Array
from idnp.numerics.convex.interior_point import Term, minimise
from idnp.numerics.least_squares import Residuals
from idnp.numerics.spline import Spline, cut
from idnp.planning.program.fuel import Cost
from idnp.planning.program.passive_safety import safety_demands
from idnp.planning.program.propulsion import wheel_demands
from idnp.planning.program.residuals import weighted
from idnp.planning.program.rules import ClearanceDemands, Demand, constraint_demands, ramped
from idnp.planning.program.samples import Samples, some
from idnp.planning.program.settings import SETTINGS
from idnp.planning.program.variables import Variables
from idnp.planning.task import Task
from idnp.problem.constraints.limits import PositionLimit
from idnp.problem.constraints.resolved_drift import ResolvedDrift

_WEAKEST = 0.1  # of the penalty: the least that breaking a rule by its whole scale costs


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The program at `spline`. `worst` is the most by which a rule is broken, in units of its slack."""

    spline: Spline
    demands: list[Demand]
    worst: float
    objection: str


@dataclass(frozen=True, eq=False)
class Step:
    """The `spline` after a step, the `merit` that the model gives it, what its `length` costs, and its `longest` entry.

    `unmet` is the part of the merit that rules cost which even the model cannot keep.
    """

    spline: Spline
    merit: float
    length: float
    longest: float
    unmet: float


class Program:
    """`arrivals` holds the fraction of the duration at which each goal on the way is met."""

    def __init__(
        self, task: Task, spline: Spline, start: Array, arrivals: Array, durations: tuple[float, float]
    ) -> None:
        self._task, self.arrivals, resolved = task, arrivals, task.resolved
        self._start, self._durations, self.floats = start, durations, task.floats
        self.variables, self.cost = Variables(task, spline, start, durations), Cost(task, spline)
        flight = resolved.planned(tuple(c for c in resolved.constraints if not isinstance(c.constraint, PositionLimit)))
        self._orders = max(3, *(each.orders for each in flight), 0)
        first = np.vstack([start[:, : task.robot.size], np.zeros(task.robot.size)])[None]
        self._flight = [(c, -c.excess(c.values(first, np.zeros(1), resolved.motions))[0]) for c in flight]
        self._goals = [(resolved.planned(goal.held), resolved.planned(goal.matched)) for goal in resolved.goals]
        ends = np.append(arrivals, 1.0)
        configurations = spline.states(ends)[:, 0, : task.robot.size]
        self._clearance = ClearanceDemands(task, configurations, ends * spline.duration)
        self._penalties: dict[object, float] = defaultdict(lambda: SETTINGS.penalty)
        self.slack, self.is_closing = SETTINGS.slack, False
        self._sites, self._groups = spline.basis.at(ends), np.zeros(0, int)
        self.sample(spline, np.empty(0))

    def refine(self, spline: Spline) -> None:
        """Go on with a spline that has more knots."""
        self.variables = Variables(self._task, spline, self._start, self._durations)
        self.cost.refine(spline)

    def sample(self, spline: Spline, suspect: Array) -> None:
        """Choose the samples: more where the robot is near something, while closing, and about `suspect` fractions."""
        task, basis = self._task, spline.basis
        edges = basis.split(2)
        q, times = spline.states(edges)[:, 0, : task.robot.size], edges * spline.duration
        moves = task.distance(np.diff(q, axis=0)) + task.field.top_speed * np.diff(times)
        found = task.contacts(q, times, 1.5 * task.span, -task.span)
        room = np.full(len(q), np.inf)
        np.minimum.at(room, found.configuration, found.excess)
        spacing = np.maximum(np.minimum(room[:-1], room[1:]), 0) / 2 + task.span / (20 if self.is_closing else 10)
        fewest, most = (4, 16) if self.is_closing else (2, 6)
        fractions = cut(edges, np.clip(np.ceil(moves / spacing), fewest, most).astype(int))
        gaps = np.diff(fractions)[np.clip(np.searchsorted(fractions, suspect) - 1, 0, len(fractions) - 2)]
        around = np.clip(suspect[:, None] + gaps[:, None] * np.linspace(-2, 2, 17), 0, 1)
        fractions = np.unique(np.append(fractions, around))
        self._sites = basis.at(fractions, self._orders)
        self._groups = np.searchsorted(basis.split(3 if self.is_closing else 1)[:-1], fractions, "right") - 1

    def linearised(self, spline: Spline) -> Linearisation:
        """Every rule about `spline`."""
        task = self._task
        task.budget.check()
        samples, groups = Samples(spline, self._sites, task.robot.size), self._groups
        demands = [self.variables.bounds(spline), *self._clearance(samples, groups), *self._goal_demands(spline)]
        for constraint, at_start in self._flight:
            slack = ramped(self.slack * constraint.scale, np.maximum(at_start, 0), self._sites.fractions[:, None])
            demands += constraint_demands(task, constraint, samples, groups, slack)
            if isinstance(constraint, ResolvedDrift):
                demands += safety_demands(task, constraint, samples, groups, slack)
        demands += wheel_demands(task, samples)
        if self.cost.thrusters is not None:
            demands += self.cost.thrusters.plume_demands(samples, groups, self.is_closing)
        demands = [demand for demand in demands if len(demand.slack)]
        shares = [demand.excess / (demand.slack + 1e-7 * demand.scale) for demand in demands]
        if not shares:
            return Linearisation(spline, demands, 0.0, "")
        worst = int(np.argmax([share.max() for share in shares]))
        return Linearisation(spline, demands, shares[worst].max(), demands[worst].describe(int(shares[worst].argmax())))

    def _goal_demands(self, spline: Spline) -> list[Demand]:
        task, demands = self._task, []
        holds = np.array([goal.goal.hold for goal in task.resolved.goals]) / spline.duration
        for (held, matched), arrival, hold in zip(self._goals, [*self.arrivals, 1 - holds[-1]], holds, strict=True):
            first, last = np.clip([arrival, arrival + hold], 0, 1)
            knots = spline.basis.knots
            edges = np.unique([first, *knots[(first < knots) & (knots < last)], last])
            fractions = cut(edges, np.full(len(edges) - 1, 6))
            samples, groups = Samples(spline, spline.basis.at(fractions), task.robot.size), np.arange(len(fractions))
            end = Samples(spline, spline.basis.at(fractions[-1:]), task.robot.size) if hold and matched else samples
            for constraints, where, grouped in ((held, samples, (groups + 1) // 2), (matched, end, groups[:1])):
                for each in constraints:
                    slack = np.minimum(0.03 * each.scale + SETTINGS.goal_slack, 0.7 * each.scale)
                    demands += constraint_demands(task, each, where, grouped, slack)
        return demands

    def step(self, model: Linearisation, damping: float, gap: float) -> Step:
        """The convex step: to within `gap` of its least. It raises the penalty of a rule that it cannot keep."""
        spline, variables = model.spline, self.variables
        squares, costs, allocations = self.cost.terms(spline, lambda rows: variables.followed(spline, rows))
        weighed = [self._weighed(spline, demand) for demand in model.demands]
        rules = [rule for rule, _ in weighed]
        first = 0.3 + sum(float(np.maximum(rule.excess(rule.rows.value), 0).sum()) for rule in rules)
        damped = damping * variables.damping
        found = minimise(squares, [*rules, *costs], allocations, damped, variables.is_free, first, gap)
        totals = [float(values.sum()) for values in found.values]
        unmet, merit = sum(totals[: len(rules)]), self.cost.note(found, allocations, spline.duration) + sum(totals)
        for demand, (_, slack), own in zip(model.demands, weighed, found.values, strict=False):
            if (own > 0.2 * slack + gap).any():
                self._penalties[demand.source] = min(2 * self._penalties[demand.source], SETTINGS.most_penalty)
        length = damping * float(variables.damping @ found.step**2)
        return Step(
            variables.moved(spline, found.step),
            merit if math.isfinite(merit) else math.inf,
            length,
            float(np.abs(found.step / variables.units).max()),
            unmet,
        )

    def _weighed(self, spline: Spline, demand: Demand) -> tuple[Term, Array]:
        """The rules in sight, and their slack, in units of the cost."""
        rows: Residuals = self.variables.followed(spline, demand.rows)
        width = 1 if demand.radii is None else 3
        steepness = self.variables.steepness(rows).reshape(-1, width).max(axis=1)
        kept = (demand.excess > -SETTINGS.sight * steepness) & (steepness > 1e-7 * demand.scale)
        scale = demand.scale[kept]
        weights = self._penalties[demand.source] * np.clip(1 / steepness[kept], _WEAKEST / scale, 100 / scale)
        rows = weighted(some(rows, np.repeat(kept, width)), np.repeat(weights, width))
        radii = None if demand.radii is None else demand.radii[kept] * weights
        return Term(rows, radii), demand.slack[kept] * weights
