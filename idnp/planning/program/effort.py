"""The objective, and its normal equations."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.banded import BORDER, RIGHT, blank_system
from idnp.numerics.jit import inner_kernel
from idnp.numerics.least_squares import Residuals, add_two_sided
from idnp.numerics.references import by_reference
from idnp.numerics.spline import PINNED, WINDOW, Basis, Spline
from idnp.planning.program.residuals import blank_rows
from idnp.planning.task import Task

_LEAST_BENDING = 1e-8


class _Terms(NamedTuple):
    """Simpson's sites with their `shares` of an integral, and the objective's weights. `floor` is a least bending."""

    first: Indices
    weights: Array
    shares: Array
    levers: Array
    first_joint: int
    wrench: int  # how many of the first efforts count
    time: float
    effort: float
    smoothness: float
    pad: float
    floor: float


by_reference(_Terms)


@dataclass(frozen=True, eq=False)
class CostAt:
    """The cost of one spline."""

    logarithm: float
    _linearise: Callable[[], Array]

    @cached_property
    def system(self) -> Array:
        """The normal equations of rows whose squares change as the logarithm does. A refused trial needs none."""
        return self._linearise()


class Cost:
    """The logarithm of the objective, so that no weight depends on the robot's mass or the flight's length.

        log(w_time T + w_effort ∫ ‖u_base‖² + ‖q''_joints‖² dt) + smoothness · log(pad² + ∫ ‖levers · d²q/ds²‖² ds)

    T is the duration, s = t / T, and u_base the efforts of a base that flies.
    """

    def __init__(self, task: Task, basis: Basis) -> None:
        self._prepared, robot, objective = task.prepared, task.robot, task.query.objective
        (self._sites, shares), wrench = basis.simpson, 6 * bool(task.flies and objective.effort)
        # A robot that stands still costs nothing, and the rows are divided by the root of the cost.
        scale = objective.effort * (robot.size - robot.base_size + task.flies * (robot.mass * task.pad) ** 2)
        numbers = objective.time, objective.effort, task.settings.smoothness, task.pad, _LEAST_BENDING * (scale or 1)
        arrays = self._sites.first, self._sites.weights, shares, task.levers
        self._terms = _Terms(*arrays, robot.base_size, wrench, *map(float, numbers))
        self._rows, self._still = blank_rows(wrench * len(shares), robot.size), np.zeros((len(shares), 3, robot.size))

    def __call__(self, spline: Spline, shift: Array | None = None) -> CostAt:
        """`shift` (PINNED, n) is how the first control points follow the logarithm of the duration, if they do."""
        states = self._sites.states(spline.controls, spline.duration)
        efforts = self._prepared.efforts(states, self._times(spline)) if self._terms.wrench else self._rows.slope
        sums = _sums(self._terms, states, efforts, float(spline.duration))
        logarithm = math.log(sums[0]) + self._terms.smoothness * math.log(sums[1])
        return CostAt(logarithm, partial(self._system, spline, shift, states, sums))

    def _times(self, spline: Spline) -> Array:
        return self._sites.fractions * spline.duration

    def _system(self, spline: Spline, shift: Array | None, states: Array, sums: tuple[float, float]) -> Array:
        system = blank_system(spline.controls.size + 1, WINDOW * states.shape[2])
        wrenches = self._prepared.base_table(states, self._times(spline)) if self._terms.wrench else self._still
        drift: Array = self._still
        if shift is not None:
            drift = self._sites.states(np.vstack([shift, 0 * spline.controls[PINNED:]]), spline.duration)
        _linearise(self._terms, states, drift, wrenches, float(spline.duration), *sums, system, self._rows)
        add_two_sided(self._rows, system)
        return system


@inner_kernel
def _sums(terms: _Terms, states: Array, efforts: Array, duration: float) -> tuple[float, float]:
    """What the two logarithms are taken of."""
    by_joint = terms.effort / (duration * duration * duration)
    total, roughness = terms.time * duration + terms.floor / (duration * duration * duration), terms.pad * terms.pad
    for site in range(len(states)):
        for k in range(states.shape[2]):
            bend = states[site, 2, k] * duration * duration
            roughness += terms.shares[site] * bend * bend * terms.levers[k] * terms.levers[k]
            total += terms.shares[site] * bend * bend * by_joint * (k >= terms.first_joint)
        for entry in range(terms.wrench):
            total += terms.shares[site] * terms.effort * duration * efforts[site, entry] * efforts[site, entry]
    return total, roughness


@inner_kernel
def _linearise(
    terms: _Terms,
    states: Array,
    drift: Array,
    wrenches: Array,
    duration: float,
    total: float,
    roughness: float,
    system: Array,
    rows: Residuals,
) -> None:
    """Write `rows` for the entries of each site's wrench. Those of the time and the bends go straight to `system`."""
    size, by_joint, rate = states.shape[2], terms.effort / (duration * duration * duration), 1 / duration
    last, timed = len(system) - 1, terms.time * duration / total
    system[last, BORDER], system[last, RIGHT], system[last, 0] = timed, -timed / 2, timed / 4
    for site in range(len(states)):
        share, weights, first = terms.shares[site], terms.weights[site], terms.first[site] * size
        for k in range(size):
            by_effort = share * by_joint * (k >= terms.first_joint) / total
            squared = by_effort + share * terms.smoothness * terms.levers[k] * terms.levers[k] / roughness
            bend = states[site, 2, k] * duration * duration
            border = drift[site, 2, k] * duration * duration - 1.5 * bend * by_effort / squared
            system[last, 0] += squared * border * border
            system[last, RIGHT] -= squared * border * bend
            system[last, BORDER] += squared * bend * bend
            for point in range(WINDOW):
                line, slope = first + point * size + k, squared * weights[point, 2]
                system[line, BORDER] += slope * border
                system[line, RIGHT] -= slope * bend
                for later in range(point, WINDOW):
                    system[line, (later - point) * size] += slope * weights[later, 2]
        gain = math.sqrt(share * terms.effort * duration / total)
        for entry in range(terms.wrench):
            wrench, r = wrenches[site, entry], site * terms.wrench + entry
            rows.first[r], rows.value[r], border = first, gain * wrench[0], wrench[0] / 2
            for k in range(size):
                by_q, by_v, by_a = wrench[1 + k], wrench[1 + size + k], wrench[1 + 2 * size + k]
                border += by_q * drift[site, 0, k] + by_v * (drift[site, 1, k] - states[site, 1, k])
                border += by_a * (drift[site, 2, k] - 2 * states[site, 2, k])
                for point in range(WINDOW):
                    by_rates = rate * (by_v * weights[point, 1] + rate * by_a * weights[point, 2])
                    rows.slope[r, point * size + k] = gain * (by_q * weights[point, 0] + by_rates)
            rows.border[r] = gain * border
