"""The terms of the cost that are squares, and their normal equations.

    objective = w_time T + w_effort ∫ (‖u_base‖² + ‖q''_joints‖²) dt
    roughness = floor + ∫ ‖levers · d²q/ds²‖² ds

T is the duration, s = t / T, and u_base the efforts of a base that flies. Each is divided by a reference, so that no
weight depends on the robot's mass or the flight's length.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.banded import BORDER, RIGHT, blank_system
from idnp.numerics.jit import inner_kernel, shared_kernel
from idnp.numerics.least_squares import Residuals, add_two_sided, zero_rows
from idnp.numerics.references import by_reference
from idnp.numerics.spline import WINDOW, Basis, flat_states
from idnp.planning.task import Task

_LEAST_BENDING = 1e-8


class Regularisation(NamedTuple):
    """The weight of the roughness, its `levers` (columns,) and its `floor` in m².

    `strain` (columns,) weighs the mean squared acceleration at the knots, and `turning` (columns,) the sum of the
    squared changes of position within the segments.
    """

    smoothness: float
    levers: Array
    floor: float
    strain: Array
    turning: Array


class Terms(NamedTuple):
    """Simpson's sites with their `shares` of an integral, and the weights. `bending` is the least that is counted."""

    first: Indices
    weights: Array
    shares: Array
    by_joint: Array
    wrench: int  # how many of the first efforts count
    time: float
    effort: float
    bending: float
    regularisation: Regularisation


by_reference(Terms, Regularisation)


def cost_terms(task: Task, basis: Basis, regularisation: Regularisation) -> Terms:
    """For the splines of one basis."""
    robot = task.robot
    objective = task.query.objective
    sites, shares = basis.simpson
    by_joint = np.zeros(len(regularisation.levers))
    by_joint[robot.base_size : robot.size] = objective.effort
    # A robot that stands still costs nothing, and the rows are divided by the root of the cost.
    scale = objective.effort * (robot.size - robot.base_size + task.flies * (robot.mass * task.pad) ** 2)
    numbers = float(objective.time), float(objective.effort), _LEAST_BENDING * (scale or 1)
    wrench = 6 * bool(task.flies and objective.effort)
    return Terms(sites.first, sites.weights, shares, by_joint, wrench, *numbers, regularisation)


@shared_kernel
def cost_system(
    terms: Terms,
    flat: Array,
    wrenches: Array,
    shift: Array,
    duration: float,
    total: float,
    roughness: float,
    proportional: float,
) -> Array:
    """The normal equations of the objective over a `total`, and of the roughness over a reference `roughness`.

    `flat` holds the `flat_states` at the sites. If the terms count a wrench, `wrenches` (sites, 6 (1 + 3 columns))
    holds each value, and then its gradient. `shift` is that of the start's control points. `proportional` is a further
    cost that grows as the duration does.
    """
    sites = len(flat)
    size = len(terms.by_joint)
    states = flat.reshape(sites, 3, size)
    count = terms.first[-1] + WINDOW
    system = blank_system(count * size + 1, WINDOW * size)
    moved = np.zeros((count, size))
    for k in range(len(shift)):
        for i in range(size):
            moved[k, i] = shift[k, i]
    drift = flat_states(terms.first, terms.weights, moved, duration, 3).reshape(sites, 3, size)
    # A cost c that goes with the duration is the square c (1 + x / 2)² in the step x of its logarithm.
    timed = terms.time * duration / total + proportional
    system[-1, BORDER] = timed
    system[-1, RIGHT] = -timed / 2
    system[-1, 0] = timed / 4
    _add_derivatives(terms, states, drift, duration, total, roughness, system)
    if terms.wrench:
        rows = zero_rows(terms.wrench * sites, WINDOW * size, False)
        _write_wrenches(terms, states, drift, wrenches, duration, total, rows)
        add_two_sided(rows, system)
    return system


@inner_kernel
def sums_of(terms: Terms, flat: Array, efforts: Array, duration: float) -> tuple[float, float]:
    """The objective and the roughness. The `efforts` (sites, 6 or more) are read if the terms count a wrench."""
    cubed = duration * duration * duration
    levers = terms.regularisation.levers
    total = terms.time * duration + terms.bending / cubed
    roughness = terms.regularisation.floor
    for site in range(len(flat)):
        for k in range(len(levers)):
            bend = flat[site, 2 * len(levers) + k] * duration * duration
            roughness += terms.shares[site] * bend * bend * levers[k] * levers[k]
            total += terms.shares[site] * bend * bend * terms.by_joint[k] / cubed
        for entry in range(terms.wrench):
            total += terms.shares[site] * terms.effort * duration * efforts[site, entry] * efforts[site, entry]
    return total, roughness


@inner_kernel
def _add_derivatives(
    terms: Terms, states: Array, drift: Array, duration: float, total: float, roughness: float, system: Array
) -> None:
    """The squares of each column's derivatives by the fraction. `drift` is how the start moves the states."""
    squared = duration * duration
    own = terms.regularisation
    for site in range(len(states)):
        share = terms.shares[site]
        is_knot = site % 2 == 0
        for k in range(states.shape[2]):
            # The roots of these three go by the duration to the powers −1.5, −2 and 0.
            by_effort = share * terms.by_joint[k] / (total * squared * duration)
            by_strain = is_knot * own.strain[k] / ((len(states) // 2 + 1) * squared * squared)
            weight = by_effort + by_strain + share * own.smoothness * own.levers[k] * own.levers[k] / roughness
            bend = states[site, 2, k] * squared
            border = drift[site, 2, k] * squared - bend * (1.5 * by_effort + 2 * by_strain) / weight
            _add_square(terms, site, k, states.shape[2], 2, weight, bend, border, system)
            if own.turning[k] and not is_knot:
                weight = own.turning[k] * (1.5 * share) * (1.5 * share)
                rate = states[site, 1, k] * duration
                _add_square(terms, site, k, states.shape[2], 1, weight, rate, drift[site, 1, k] * duration, system)


@inner_kernel
def _add_square(
    terms: Terms, site: int, k: int, size: int, order: int, weight: float, value: float, border: float, system: Array
) -> None:
    """Add `weight` times the square of a derivative of the column `k`, which has this `value` and duration column."""
    weights = terms.weights[site]
    system[-1, 0] += weight * border * border
    system[-1, RIGHT] -= weight * border * value
    system[-1, BORDER] += weight * value * value
    for point in range(WINDOW):
        line = (terms.first[site] + point) * size + k
        slope = weight * weights[point, order]
        system[line, BORDER] += slope * border
        system[line, RIGHT] -= slope * value
        for later in range(point, WINDOW):
            system[line, (later - point) * size] += slope * weights[later, order]


@inner_kernel
def _write_wrenches(
    terms: Terms, states: Array, drift: Array, wrenches: Array, duration: float, total: float, rows: Residuals
) -> None:
    size = states.shape[2]
    rate = 1 / duration
    for site in range(len(states)):
        weights = terms.weights[site]
        gain = math.sqrt(terms.shares[site] * terms.effort * duration / total)
        for entry in range(terms.wrench):
            wrench = wrenches[site, entry * (1 + 3 * size) :]
            r = site * terms.wrench + entry
            rows.first[r] = terms.first[site] * size
            rows.value[r] = gain * wrench[0]
            border = wrench[0] / 2
            for k in range(size):
                border += wrench[1 + k] * drift[site, 0, k]
                border += wrench[1 + size + k] * (drift[site, 1, k] - states[site, 1, k])
                border += wrench[1 + 2 * size + k] * (drift[site, 2, k] - 2 * states[site, 2, k])
            for point in range(WINDOW):
                by_q = gain * weights[point, 0]
                by_v = gain * weights[point, 1] * rate
                by_a = gain * weights[point, 2] * rate * rate
                slope = rows.slope[r, point * size :]
                for k in range(size):
                    slope[k] = by_q * wrench[1 + k] + by_v * wrench[1 + size + k] + by_a * wrench[1 + 2 * size + k]
            rows.border[r] = gain * border
