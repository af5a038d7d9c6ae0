"""Limits on positions, velocities and accelerations, from the extremes of their polynomials."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from idnp.arrays import Array
from idnp.budget import Budget
from idnp.model.robot import Limits
from idnp.verification.motion import TERMS, Motion, restricted
from idnp.verification.verdict import Fault, Kind, stretches

SHARE = 1e-6  # of a limit on a rate or an effort: an excess below this is rounding
_DUST = 1e-8  # m or rad: the same for a position
_KINDS: tuple[Kind, ...] = ("position", "velocity", "acceleration")
_BATCH = 2000
_DEGREE = TERMS - 1
# A polynomial lies between the least and the greatest of its Bernstein coefficients.
_TO_BERNSTEIN = (
    np.array([[math.comb(i, k) / math.comb(_DEGREE, k) for k in range(TERMS)] for i in range(TERMS)])
    @ restricted(np.eye(TERMS)[None], np.array([-1.0]), np.array([2.0]))[0]
)


def limit_faults(
    names: Sequence[str], limits: Limits, motion: Motion, states: Array, budget: Budget
) -> Iterator[Fault]:
    """One fault for each stretch in which a joint is beyond a limit. `states` is `motion.states()`."""
    rates = np.concatenate([limits.velocity, limits.acceleration])
    lower = np.concatenate([limits.lower - _DUST, -rates * (1 + SHARE)])
    upper = np.concatenate([limits.upper + _DUST, rates * (1 + SHARE)])
    hull = _TO_BERNSTEIN @ states
    doubtful = ((hull < lower) | (hull > upper)).any(axis=1)
    for column in np.flatnonzero(doubtful.any(axis=0)).tolist():
        cells = np.flatnonzero(doubtful[:, column])
        u, values = _candidates(states[cells, :, column], budget)
        excess = np.maximum(lower[column] - values, values - upper[column])
        bad = np.flatnonzero(excess.max(axis=1) > 0)
        order, joint = divmod(column, len(names))
        for stretch in stretches(cells[bad]):
            row = bad[stretch[excess[bad[stretch]].max(axis=1).argmax()]]
            worst = excess[row].argmax()
            time, value = motion.time_at(cells[row], u[row, worst]), values[row, worst]
            if order:
                allowed = f"its limit is {rates[column - len(names)]:.6g}"
            else:
                allowed = f"its range is {limits.lower[joint]:.6g} to {limits.upper[joint]:.6g}"
            message = f"the {_KINDS[order]} of {names[joint]} reaches {value:.6g} at {time:.4g} s, and {allowed}"
            yield Fault(_KINDS[order], time, message)


def _candidates(terms: Array, budget: Budget) -> tuple[Array, Array]:
    """Places (k, 6) in [-1, 1] among which polynomials (k, 6) take their extremes, and their values there."""
    slopes = terms[:, 1:] * np.arange(1, TERMS)
    # A leading term that is rounding dust would swamp the roots; dropping it moves an extreme by about its square.
    counts = np.abs(slopes) > 1e-9 * np.abs(slopes).max(axis=1, keepdims=True)
    degrees = (counts * np.arange(_DEGREE)).max(axis=1)
    u = np.ones((len(terms), TERMS))
    u[:, -1] = -1.0
    for degree in range(1, _DEGREE):
        rows = np.flatnonzero(degrees == degree)
        for first in range(0, len(rows), _BATCH):
            budget.check()
            batch = rows[first : first + _BATCH]
            companions = np.tile(np.eye(degree, k=-1), (len(batch), 1, 1))
            companions[:, :, -1] = -slopes[batch, :degree] / slopes[batch, degree, None]
            u[batch, :degree] = np.linalg.eigvals(companions).real.clip(-1, 1)
    return u, np.einsum("kmp,kp->km", u[..., None] ** np.arange(TERMS), terms)
