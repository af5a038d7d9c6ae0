"""The convex subproblem of one step: the program's linearised rules as exact penalties, within a trust region."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.convex.interior_point import Term, minimise
from idnp.numerics.jit import inner_kernel, vector_kernel
from idnp.numerics.least_squares import Residuals
from idnp.numerics.spline import PINNED, Spline
from idnp.planning.program.fuel import CostTerms
from idnp.planning.program.residuals import NO_RADII, LinearisedConstraint, blank_rows, excess_of, some
from idnp.planning.program.variables import Variables, moved, step_bounds
from idnp.planning.task import Task

_WEAKEST = 0.1  # of the penalty: the least that breaking a rule by its whole scale costs
_STRONGEST = 100.0
_FLAT = 1e-7  # of its scale: a row that a unit of step changes by less cannot be mended
_UNMET = 0.2  # of its slack: the penalty of a rule that a step still breaks by more is raised
_BOUND_SLACK = 0.01  # of a unit of step
_FIRST_GAP = 2.4  # at which the interior point begins, if the step 0 keeps every rule
_NO_COASTING = np.empty((0, 0))
_OUTWARD = np.array([[-1.0], [1.0]])


@dataclass(frozen=True, eq=False)
class Step:
    """The `spline` after a step, the `merit` that the model gives it, what its `length` costs, and its `longest` entry.

    `unmet` is the part of the merit that rules cost which even the model cannot keep, and `unmet_rules` their sources.
    `amounts` (knots, thrusters + 12) are the thrusts and the virtual controls.
    """

    spline: Spline
    merit: float
    length: float
    longest: float
    unmet: float
    unmet_rules: list[object]
    amounts: Array


class _Stacked(NamedTuple):
    """A `term` of inequalities, each with its `slack` and the number of its rule, and by how much all are `broken`."""

    term: Term
    slack: Array
    owners: Indices
    broken: float


class Subproblem:
    """For the splines of one basis. `units` are the steps that count as one: a radian, or the base's scale."""

    def __init__(self, task: Task, spline: Spline, variables: Variables) -> None:
        self._settings = task.settings.convex
        self._variables = variables
        count, columns = spline.controls.shape
        size = task.robot.size
        units = np.ones((count, columns))
        units[:, :size] = np.maximum(self._settings.joint_unit * task.span / task.levers, 1.0)
        units[:, size:] = task.robot.actuation.max_momenta * spline.duration
        if task.robot.base_size:
            units[:, :3] = _base_units(task, spline)[:, None]
        fastest = max((motion.top_rate(spline.duration) for motion in task.resolved.motions.values()), default=0.0)
        self._units = np.append(units, 1 / (2 + fastest * spline.duration))
        self._is_free = np.append(np.repeat(np.arange(count) >= PINNED, columns), variables.has_free_duration)
        self._free_units = self._units * self._is_free
        self._metric = np.append(units**-2 / count, task.settings.duration_damping / self._units[-1] ** 2)
        self._reach = self._settings.longest_step * self._free_units - ~self._is_free
        self._stacks = [blank_rows(0, columns)] * 2

    def step(
        self,
        spline: Spline,
        constraints: list[LinearisedConstraint],
        cost: CostTerms,
        penalties: dict[object, float],
        damping: float,
        gap: float,
        reach: float,
    ) -> Step:
        """To within `gap` of the least. `penalties` holds that of each rule whose own is not the first.

        A rule that is more than `reach` units of step from binding is left out.
        """
        constraints = [*self._bounds(spline), *constraints]
        kinds = [[each for each in constraints if (each.radii is not None) == is_ball] for is_ball in (False, True)]
        stacked = [self._stacked(kind, penalties, is_ball, reach) for is_ball, kind in enumerate(kinds)]
        rules = [each.term for each in stacked]
        first = _FIRST_GAP + 4 * (stacked[0].broken + stacked[1].broken)
        terms = [*rules, *cost.terms]
        found = minimise(cost.system, terms, cost.allocations, damping * self._metric, self._is_free, first, gap)
        totals = [float(values.sum()) for values in found.values]
        merit = found.squares - cost.constant + sum(totals)
        if cost.allocations is not None:
            merit += float(np.vdot(cost.allocations.prices, found.amounts))
        unmet_rules = [
            kind[owner].source
            for kind, each, values, total in zip(kinds, stacked, found.values, totals, strict=False)
            if total > gap
            for owner in set(each.owners[values > _UNMET * each.slack + gap].tolist())
        ]
        longest = float(np.abs(found.step / self._units).max())
        if not math.isfinite(merit + longest):
            return Step(spline, math.inf, 0.0, 0.0, math.inf, [], found.amounts)
        step = found.step / max(longest / self._settings.longest_step, 1.0)
        after = moved(self._variables, spline.basis.knots, spline.controls, float(spline.duration), step, _NO_COASTING)
        length = damping * float(self._metric @ found.step**2)
        return Step(
            Spline(spline.basis, *after), merit, length, longest, totals[0] + totals[1], unmet_rules, found.amounts
        )

    def _bounds(self, spline: Spline) -> list[LinearisedConstraint]:
        """The position limits and the range of the duration, where a step may reach them."""
        room = step_bounds(self._variables, spline.controls, float(spline.duration)) * _OUTWARD
        side, variable = np.nonzero(room < self._reach)
        if not len(side):
            return []
        rows = blank_rows(len(side), spline.controls.shape[1])
        _write_bounds(room, side.copy(), variable.copy(), rows)
        return [LinearisedConstraint(self, rows, None, np.ones(len(side)), _BOUND_SLACK * self._units[variable], str)]

    def _stacked(
        self, constraints: list[LinearisedConstraint], penalties: dict[object, float], balls: int, reach: float
    ) -> _Stacked:
        """Those rows that a step may reach, in units of the cost. They hold until the next step."""
        settings = self._settings
        width = 3 if balls else 1
        most = sum([len(each.slack) for each in constraints])
        if width * most > len(self._stacks[balls].value):
            self._stacks[balls] = blank_rows(2 * width * most, len(self._variables.lower))
        rows = self._stacks[balls]
        notes = np.empty((3, most))
        count = 0
        broken = 0.0
        for number, each in enumerate(constraints):
            own = each.rows, NO_RADII if each.radii is None else each.radii, each.slack, each.scale
            numbers = penalties.get(each.source, settings.penalty), reach, number
            count, more = _append_weighted(*own, self._free_units, *numbers, rows, notes, count)
            broken += more
        term = Term(some(rows, slice(width * count)), notes[0, :count] if balls else None)
        return _Stacked(term, notes[1, :count], notes[2, :count].astype(int), broken)


@inner_kernel
def _write_bounds(room: Array, sides: Indices, variables: Indices, rows: Residuals) -> None:
    last = room.shape[1] - 1
    for r in range(len(sides)):
        sign = 2.0 * sides[r] - 1
        rows.value[r] = -room[sides[r], variables[r]]
        rows.first[r] = min(variables[r], last - rows.slope.shape[1])
        if variables[r] == last:
            rows.border[r] = sign
        else:
            rows.slope[r, variables[r] - rows.first[r]] = sign


def _base_units(task: Task, spline: Spline) -> Array:
    """Far from where the flight ends, and from every body, the base may take long steps."""
    places = spline.controls[:, :3]
    times = spline.basis.centres * spline.duration
    marks = [places[-1], *(motion.states(times)[:, 9:12] for motion in task.resolved.motions.values())]
    nearest = np.min([np.linalg.norm(places - mark, axis=1) for mark in marks], axis=0)
    units: Array = np.maximum(nearest / 2, task.span)
    return units


@vector_kernel
def _append_weighted(
    rows: Residuals,
    radii: Array,
    slack: Array,
    scale: Array,
    units: Array,
    penalty: float,
    reach: float,
    owner: int,
    stack: Residuals,
    notes: Array,
    count: int,
) -> tuple[int, float]:
    """Append the inequalities that are within `reach` units of step of binding, with their radii, slack and `owner`.

    Each costs the `penalty` for being broken by what a unit of step would mend. Returns the stack's new count, and
    what they cost now.
    """
    broken = 0.0
    width = 3 if len(radii) else 1
    for k in range(len(slack)):
        steepness = 0.0
        for r in range(width * k, width * k + width):
            total = rows.border[r] * units[-1] * rows.border[r] * units[-1]
            own = units[rows.first[r] :]
            for i in range(rows.slope.shape[1]):
                change = rows.slope[r, i] * own[i]
                total += change * change
            steepness = max(steepness, math.sqrt(total))
        excess = excess_of(rows.value, radii, k)
        if not (excess > -reach * steepness and steepness > _FLAT * scale[k]):
            continue
        weight = penalty * min(max(1 / steepness, _WEAKEST / scale[k]), _STRONGEST / scale[k])
        notes[0, count] = weight * radii[k] if len(radii) else 0.0
        notes[1, count] = weight * slack[k]
        notes[2, count] = owner
        broken += weight * max(excess, 0.0)
        for part in range(width):
            r = width * k + part
            to = width * count + part
            stack.first[to] = rows.first[r]
            stack.value[to] = weight * rows.value[r]
            stack.border[to] = weight * rows.border[r]
            for i in range(rows.slope.shape[1]):
                stack.slope[to, i] = weight * rows.slope[r, i]
        count += 1
    return count, broken
