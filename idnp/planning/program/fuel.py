"""The objective as the terms of a convex step."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from idnp.arrays import Array
from idnp.numerics.convex.interior_point import Allocations, Solution, Term
from idnp.numerics.least_squares import Residuals
from idnp.numerics.spline import Spline
from idnp.planning.program.propulsion import Thrusters, knot_shares, pushes_of, thruster_wrench
from idnp.planning.program.residuals import joined, weighted
from idnp.planning.program.samples import Samples, above_chord, some
from idnp.planning.program.settings import SETTINGS
from idnp.planning.task import Task

_LEAST_FUEL = 0.03  # the least share of the objective that thrusters get, so that none fires against another


class Cost:
    """effort × ∫ (base efforts² + joint accelerations²) dt + time × duration + fuel × impulse, over a reference.

    `rescale` makes the present spline the reference. `dear` is what a virtual thruster costs, against a real one.
    `value` is about the last spline's objective, and `unseen` the share of its impulse that each segment's knots miss.
    """

    def __init__(self, task: Task, spline: Spline) -> None:
        self._task, self._objective = task, task.query.objective
        has_allocation = task.floats or task.robot.actuation.thrusters
        self.thrusters = Thrusters(task, spline.basis.knots) if has_allocation else None
        self._knot_shares = knot_shares(spline.basis.knots)
        self._strains = np.zeros(spline.controls.shape[1])
        self._strains[3 : task.robot.size] = 1 / pushes_of(task)[3:]
        self._total = self._impulse = self._least_impulse = self._roughness = self._constant = 0.0
        self.dear = 10.0
        self._last: tuple[Spline, Samples, Array, Array] | None = None
        self.value, self.impulse, self.unseen = 0.0, 0.0, np.zeros(len(spline.basis.steps))

    @property
    def lack(self) -> float:
        """The share of the impulse that the last step left to virtual thrusters."""
        if self.thrusters is None or self._last is None:
            return 0.0
        return self.thrusters.lack * self._last[0].duration / self._impulse

    @property
    def is_stale(self) -> bool:
        """Whether the last step's impulse is far below the reference, so that the lesser terms count for too much."""
        return self.impulse > 0 and max(self.impulse, self._least_impulse) < 0.6 * self._impulse

    def rescale(self) -> None:
        """Take the next spline as the reference."""
        self._total = 0.0

    def refine(self, spline: Spline) -> None:
        """Go on with a spline that has more knots."""
        self._knot_shares, self.unseen = knot_shares(spline.basis.knots), np.zeros(len(spline.basis.steps))
        if self.thrusters is not None:
            self.thrusters = self.thrusters.refined(spline.basis.knots)

    def terms(
        self, spline: Spline, followed: Callable[[Residuals], Residuals]
    ) -> tuple[Residuals, list[Term], Allocations | None]:
        """The squared rows and the other terms. `followed` completes rows' derivatives by the duration."""
        task, objective, duration = self._task, self._objective, spline.duration
        samples, wrench, gradient = self._dynamics(spline)
        efforts, accelerations = self._efforts(spline, samples, wrench, gradient), self._accelerations(samples)
        bends = self._bends(spline, accelerations)
        knots, thrusters = 2 * np.arange(len(self._knot_shares)), self.thrusters
        at_knots = wrench[::2] if thrusters is None else thrusters.at_knots(wrench)
        if thrusters is None:
            impulse = duration * float(self._knot_shares @ np.linalg.norm(at_knots[:, :3], axis=1))
        else:
            impulse = self.impulse if self.impulse and task.flies else duration * thrusters.rough_thrust(at_knots)
        self.value = float(efforts.value @ efforts.value) + objective.time * duration
        if not self._total:
            self._least_impulse = task.robot.mass * task.span / duration / 10 + 1e-9
            self._impulse = max(impulse, self._impulse * task.floats, self._least_impulse)
            self._total = self.value + objective.fuel * self._impulse * task.flies + 1e-300
            self._roughness = float(bends.value @ bends.value) + (4 * task.span) ** 2
        self.value += objective.fuel * impulse * task.flies
        price = objective.fuel * task.flies / self._total
        terms: list[Term] = []
        allocations = None
        if thrusters is not None:
            price = max(price, _LEAST_FUEL / self._impulse)
            rows = samples.rows(np.repeat(knots, 6), at_knots.ravel(), gradient[::2].reshape(-1, *gradient.shape[2:]))
            allocations = thrusters.allocations(followed(rows), price * duration, self.dear * duration / self._impulse)
        elif price:
            rows = samples.rows(
                np.repeat(knots, 3), at_knots[:, :3].ravel(), gradient[::2, :3].reshape(-1, *gradient.shape[2:])
            )
            rows = weighted(followed(rows), np.repeat(price * duration * self._knot_shares, 3))
            terms.append(Term(rows, np.zeros(len(knots))))
        # Time and impulse grow with the duration, which one row with the square c (1 + x / 2)² stands for.
        self._constant = price * impulse * task.flies
        root = np.sqrt([objective.time * duration / self._total + self._constant])
        growth = some(bends, np.zeros(1, int))._replace(value=root, slope=0 * bends.slope[:1], border=root / 2)
        weights = 1 / math.sqrt(self._total), math.sqrt(SETTINGS.smoothness / self._roughness)
        squares = [*map(weighted, (efforts, bends), weights)]
        if price:
            strains = np.tile(self._strains, len(knots)) * math.sqrt(SETTINGS.strain / len(knots))
            squares += [self._turns(spline, samples), self._unseen(spline, samples, wrench, gradient)]
            squares.append(some(weighted(accelerations, strains), strains > 0))
        if not spline.basis.rests:
            terms.append(Term(followed(self._overrun(samples))))
        return joined([followed(joined(squares)), growth]), terms, allocations

    def note(self, found: Solution, allocations: Allocations | None, duration: float) -> float:
        """The cost after a step, but for that of its `Term`s."""
        if self.thrusters is None or allocations is None:
            return found.squares - self._constant
        self.thrusters.note(found.amounts)
        self.impulse = duration * float(self._knot_shares @ found.amounts[:, :-12].sum(axis=1))
        return found.squares - self._constant + float(np.vdot(allocations.prices, found.amounts))

    def _dynamics(self, spline: Spline) -> tuple[Samples, Array, Array]:
        """Samples at Simpson's sites, and the base's wrench there with its gradient."""
        task = self._task
        if self._last is None or self._last[0] is not spline:
            samples = Samples(spline, spline.basis.simpson[0], task.robot.size)
            if self.thrusters is not None:
                wrench, gradient = thruster_wrench(task, samples.columns)
            else:
                wrench, gradient = task.prepared.base_dynamics(samples.states)
            self._last = spline, samples, wrench, gradient
        return self._last[1:]

    def _efforts(self, spline: Spline, samples: Samples, wrench: Array, gradient: Array) -> Residuals:
        """Rows whose squares add up to the effort's part of the objective."""
        robot, count = self._task.robot, len(samples.times) * bool(self._objective.effort)
        values, gradients = samples.states[:count, 2].copy(), np.zeros((count, robot.size, 3, gradient.shape[3]))
        gradients[:, :, 2] = np.eye(robot.size, gradient.shape[3])
        if robot.base_size:
            values[:, :6], gradients[:, :6] = (table[:count] * self._task.flies for table in (wrench, gradient))
        at = np.repeat(np.arange(count), robot.size)
        rows = samples.rows(at, values.ravel(), gradients.reshape(-1, *gradients.shape[2:]))
        weights = np.sqrt(self._objective.effort * spline.duration * spline.basis.simpson[1][at])
        return weighted(rows._replace(border=rows.border + rows.value / 2), weights)

    def _accelerations(self, samples: Samples) -> Residuals:
        """A row for each column at each knot."""
        columns = samples.columns.shape[2]
        knot, column = np.divmod(np.arange(len(self._knot_shares) * columns), columns)
        gradient = np.zeros((len(knot), 3, columns))
        gradient[np.arange(len(knot)), 2, column] = 1.0
        return samples.rows(2 * knot, samples.columns[::2, 2].ravel(), gradient)

    def _bends(self, spline: Spline, accelerations: Residuals) -> Residuals:
        """The knots' accelerations by the fraction, in metres. The base's path may have corners: burns."""
        task = self._task
        levers = np.append(
            task.levers, [task.span / (w.max_momentum * spline.duration) for w in task.robot.actuation.wheels]
        )
        levers[:3] *= 0.003 if self._objective.fuel and task.flies else 1.0
        weights = spline.duration**2 * np.outer(np.sqrt(self._knot_shares), levers).ravel()
        return weighted(accelerations._replace(border=0 * accelerations.border), weights)

    def _turns(self, spline: Spline, samples: Samples) -> Residuals:
        """How far each joint turns in a segment. The impulse is taken at the knots, and would miss a quick swing."""
        robot, columns = self._task.robot, spline.controls.shape[1]
        segment, joint = np.divmod(np.arange(len(spline.basis.steps) * (robot.size - 3)), robot.size - 3)
        gradient = np.zeros((len(segment), 2, columns))
        gradient[np.arange(len(segment)), 1, 3 + joint] = 1.0
        rows = samples.rows(2 * segment + 1, samples.states[2 * segment + 1, 1, 3 + joint], gradient)
        weights = math.sqrt(SETTINGS.turning) * spline.duration * spline.basis.steps[segment]
        return weighted(rows._replace(border=0 * rows.border), weights)

    def _unseen(self, spline: Spline, samples: Samples, wrench: Array, gradient: Array) -> Residuals:
        """The impulse that the knots miss in each segment, as a share. A heavy arm can hide a whole burn there."""
        steps, parts = spline.basis.steps, 6 if self.thrusters is not None else 3
        at = np.repeat(np.arange(len(wrench)), parts)
        rows = samples.rows(at, wrench[:, :parts].ravel(), gradient[:, :parts].reshape(-1, *gradient.shape[2:]))
        middles = np.flatnonzero(at % 2)
        sizes = np.outer(steps, np.repeat([1.0, 2 / self._task.span], 3)[:parts]).ravel() * spline.duration
        rows = weighted(above_chord(*(some(rows, middles + by) for by in (-parts, 0, parts))), sizes / self._impulse)
        self.unseen = np.linalg.norm(rows.value.reshape(-1, parts), axis=1)
        return weighted(rows, math.sqrt(SETTINGS.unseen * len(steps)))

    def _overrun(self, samples: Samples) -> Residuals:
        """How far each joint would pass its stops, if it ran on from the end. Whatever follows must brake it there."""
        task, last = self._task, len(samples.times) - 1
        ahead = samples.states[last, 0] + SETTINGS.run_on * samples.states[last, 1]
        beyond = np.array([ahead - task.upper, task.lower - ahead])
        side, joint = np.nonzero(beyond > -1.0)
        gradient = np.zeros((len(joint), 2, task.robot.size))
        gradient[np.arange(len(joint)), :, joint] = np.outer(1 - 2 * side, [1.0, SETTINGS.run_on])
        return weighted(samples.rows(np.full(len(joint), last), beyond[side, joint], gradient), SETTINGS.overrun)
