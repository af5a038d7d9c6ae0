"""The objective as the terms of a convex step: squares, and the impulse as norms or as allocations to thrusters."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from idnp.arrays import Array, norms
from idnp.numerics.convex.interior_point import Allocations, Term
from idnp.numerics.jit import inner_kernel
from idnp.numerics.least_squares import Residuals, add_two_sided
from idnp.numerics.spline import WINDOW, Spline
from idnp.planning.program.effort import Regularisation, cost_system, cost_terms, sums_of
from idnp.planning.program.propulsion import (
    PITCH,
    Thrusters,
    acceleration_limits,
    easy_pitches,
    knot_shares,
    thruster_wrench,
)
from idnp.planning.program.residuals import blank_rows, follow_start, joined, some, weighted
from idnp.planning.program.samples import Samples
from idnp.planning.task import Task

_NO_WRENCHES = np.empty((0, 0))


@dataclass(frozen=True)
class Scales:
    """What the terms are divided by: the `objective`, the `impulse` (N s) and the `roughness` of an earlier spline."""

    objective: float
    impulse: float
    roughness: float


@dataclass(frozen=True, eq=False)
class CostAt:
    """A spline's `wrench` (sites, 6) at Simpson's sites with its `gradient` (sites, 6, 3, columns), and its sums.

    `quadratic` is the objective but for the fuel.
    """

    spline: Spline
    samples: Samples
    wrench: Array
    gradient: Array
    quadratic: float
    roughness: float


@dataclass(frozen=True, eq=False)
class CostTerms:
    """The normal equations of the squares, of which `constant` is no cost, and the other terms.

    `between_knots` (segments,) is the share of the impulse that each segment's knots miss.
    """

    system: Array
    constant: float
    terms: list[Term]
    allocations: Allocations | None
    between_knots: Array


class FuelCost:
    """The terms that are squares + w_fuel × impulse, for the splines of one basis."""

    def __init__(self, task: Task, spline: Spline, thrusters: Thrusters | None) -> None:
        self._task = task
        self._thrusters = thrusters
        self._settings = task.settings.convex
        self._weight = task.query.objective.fuel * task.flies
        self._counts_impulse = thrusters is not None or self._weight > 0
        self._shares = knot_shares(spline.basis.knots)
        self._may_overrun = not spline.basis.rests and bool(np.isfinite([task.lower, task.upper]).any())
        self._squares = cost_terms(task, spline.basis, self._regularisation(spline))

    def at(self, spline: Spline) -> CostAt:
        task = self._task
        samples = Samples(spline, spline.basis.simpson[0], task.robot.size)
        if self._thrusters is not None:
            wrench, gradient = thruster_wrench(task, samples.columns, samples.times)
        else:
            wrench, gradient = task.prepared.base_dynamics(samples.states, samples.times)
        sums = sums_of(self._squares, samples.flat, np.ascontiguousarray(wrench), samples.duration)
        return CostAt(spline, samples, wrench, gradient, *sums)

    def rough_impulse(self, cost: CostAt) -> float:
        """In N s. With thrusters, only an allocation tells it exactly."""
        if self._thrusters is not None:
            return cost.spline.duration * self._thrusters.rough_thrust(self._thrusters.at_knots(cost.wrench))
        return cost.spline.duration * float(self._shares @ norms(cost.wrench[::2, :3]))

    def least_impulse(self, spline: Spline) -> float:
        """The impulse below which a plan counts as free."""
        return self._settings.least_impulse * self._task.robot.mass * self._task.span / spline.duration + 1e-9

    def objective(self, cost: CostAt, impulse: float) -> float:
        return cost.quadratic + self._weight * impulse

    def terms(self, cost: CostAt, shift: Array, impulse: float, scales: Scales, penalty: float) -> CostTerms:
        """About a spline with this `impulse`. Virtual controls that made all of it would cost the `penalty`."""
        spline = cost.spline
        price = self._weight / scales.objective
        if self._thrusters is not None:
            price = max(price, self._settings.least_fuel / scales.impulse)
        constant = price * impulse * self._task.flies
        table: Array = _NO_WRENCHES
        if self._squares.wrench:
            halves = cost.wrench[..., None], cost.gradient.reshape(*cost.wrench.shape, -1)
            table = np.concatenate(halves, axis=2).reshape(len(cost.wrench), -1)
        numbers = cost.samples.duration, scales.objective, scales.roughness, float(constant)
        system = cost_system(self._squares, cost.samples.flat, table, shift, *numbers)
        terms = [Term(self._overrun(cost.samples, shift))] if self._may_overrun else []
        if self._thrusters is not None and (steep := self._steepness(cost.samples, shift)):
            terms.append(Term(steep))
        if not self._counts_impulse:
            return CostTerms(system, constant, terms, None, np.zeros(len(spline.basis.steps)))
        parts = 3 if self._thrusters is None else 6
        at = np.arange(len(cost.wrench)).repeat(parts)
        gradients = cost.gradient[:, :parts].reshape(-1, *cost.gradient.shape[2:])
        rows = cost.samples.rows(at, cost.wrench[:, :parts].ravel(), gradients)
        follow_start(rows, shift)
        between = self._add_impulse_between_knots(spline, rows, parts, scales.impulse, system)
        if self._task.floats:
            means = blank_rows(len(at) // 2 - parts // 2, spline.controls.shape[1])
            _combine_in_segments(rows, np.full((len(between), parts), 2 / 3), 1 / 4, means)
            rows = joined([some(rows, slice(parts)), means])
        else:
            rows = some(rows, (at % 2 == 0).nonzero()[0])
        if self._thrusters is None:
            forces = weighted(rows, (price * spline.duration * self._shares).repeat(3))
            return CostTerms(system, constant, [Term(forces, np.zeros(len(self._shares))), *terms], None, between)
        rows.value[:] = self._thrusters.at_knots(cost.wrench).ravel()
        allocations = self._thrusters.allocations(
            rows, price * spline.duration, penalty * spline.duration / scales.impulse
        )
        return CostTerms(system, constant, terms, allocations, between)

    def _regularisation(self, spline: Spline) -> Regularisation:
        """Without these, what uses no fuel would wander. The base's path may have corners: burns."""
        task = self._task
        settings = self._settings
        size = task.robot.size
        by_wheel = task.span / (task.robot.actuation.max_momenta * spline.duration)
        levers = np.append(task.levers, by_wheel)
        levers[:3] *= settings.burn_lever if self._weight else 1.0
        strain = np.zeros(len(levers))
        turning = np.zeros(len(levers))
        if self._counts_impulse:
            strain[3:size] = settings.strain / acceleration_limits(task)[3:] ** 2
            turning[3:size] = settings.turning
        return Regularisation(settings.smoothness, levers, (settings.least_roughness * task.span) ** 2, strain, turning)

    def _add_impulse_between_knots(
        self, spline: Spline, rows: Residuals, parts: int, impulse: float, system: Array
    ) -> Array:
        """The impulse is taken at the knots, and a heavy arm could hide a whole burn between two."""
        steps = spline.basis.steps
        gain = math.sqrt(self._settings.between_knots * len(steps))
        force = gain * spline.duration / impulse
        units = np.array([force] * 3 + [force * 2 / self._task.span] * (parts - 3))
        missed = blank_rows(parts * len(steps), spline.controls.shape[1])
        _combine_in_segments(rows, steps[:, None] * units, -1 / 2, missed)
        add_two_sided(missed, system)
        shares: Array = norms(missed.value.reshape(-1, parts)) / gain
        return shares

    def _overrun(self, samples: Samples, shift: Array) -> Residuals:
        """How far each joint would pass its stops, if it ran on from the end. Whatever follows must brake it there."""
        task = self._task
        settings = self._settings
        last = len(samples.times) - 1
        ahead = samples.states[last, 0] + settings.run_on * samples.states[last, 1]
        beyond = settings.overrun * np.array([ahead - task.upper, task.lower - ahead])
        side, joint = np.nonzero(beyond > -settings.overrun)
        gradient = np.zeros((len(joint), 2, task.robot.size))
        gradient[np.arange(len(joint)), :, joint] = np.outer(settings.overrun * (1 - 2 * side), [1.0, settings.run_on])
        rows = samples.rows(np.full(len(joint), last), beyond[side, joint], gradient)
        follow_start(rows, shift)
        return rows

    def _steepness(self, samples: Samples, shift: Array) -> Residuals | None:
        """How far the base's pitch is beyond the `easy_pitches`."""
        task = self._task
        level, steepest = easy_pitches(task)
        pitches = samples.states[:, 0, PITCH] - level
        beyond = np.abs(pitches) - steepest
        at = np.flatnonzero(beyond > -self._settings.activation_steps)
        if not len(at):
            return None
        weights = self._settings.steepness * knot_shares(samples.sites.fractions)[at]
        gradient = np.zeros((len(at), 1, task.robot.size))
        gradient[:, 0, PITCH] = weights * np.sign(pitches[at])
        rows = samples.rows(at, weights * beyond[at], gradient)
        follow_start(rows, shift)
        return rows


@inner_kernel
def _combine_in_segments(rows: Residuals, gains: Array, share: float, sums: Residuals) -> None:
    """For `rows` at Simpson's sites: those at each segment's middle plus a `share` of both ends', times `gains`."""
    segments, parts = gains.shape
    width = rows.slope.shape[1]
    for segment in range(segments):
        for part in range(parts):
            r = segment * parts + part
            begin = 2 * segment * parts + part
            middle = begin + parts
            end = middle + parts
            gain = gains[segment, part]
            sums.first[r] = rows.first[middle]
            sums.value[r] = gain * (rows.value[middle] + share * (rows.value[begin] + rows.value[end]))
            sums.border[r] = gain * (rows.border[middle] + share * (rows.border[begin] + rows.border[end]))
            # A segment's end belongs to the next window, whose last control point does not act there yet.
            offset = width // WINDOW * (rows.first[end] > rows.first[middle])
            for k in range(width):
                at_end = rows.slope[end, k - offset] if k >= offset else 0.0
                sums.slope[r, k] = gain * (rows.slope[middle, k] + share * (rows.slope[begin, k] + at_end))
