"""One convex step of a transfer: a second-order cone program over a linearised flight.

    minimise    Σ price_k cost(w_k) + Σ weight_k ‖w_k‖² + damping ‖w − w̄‖² + penalty Σ slack
    subject to  the dynamics of `Linearised`,  cost(w_k) ≤ what the thrust's limit allows,
                the last state within its ranges,  speeds within their limit,  cuts ≥ −slack

w_k is the change of velocity that a free knot gives. Its cost is its norm, or with thrusters their least impulse.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.numerics.convex.impulses import ImpulseProgram, minimise_impulses
from idnp.planning.guess.transfer.flight import Flight, Linearised

_ROUNDS = 10
_AT_ONCE = 12  # cuts that are added in a round
_GIVEN_UP = 0.99  # of the penalty: the dual of a cut that stays broken
_BROKEN = 1e-3  # m
_NEAR_THE_SPEED = 0.98  # of its limit
_OVER_THE_SPEED = 1.003
# The next three are in units of the whole cost.
_HARD = 1e3  # the penalty of a row that must hold
_MISS = 1e-5  # what such a row may miss
_LARGEST = 30.0  # the impulse of one knot


class Cuts(NamedTuple):
    """Half-spaces `gradients` (r, 12) · (x_k, x_(k+1)) ≥ `bounds` (r,), in m, for the `steps` k (r,)."""

    steps: Indices = np.zeros(0, int)
    gradients: Array = np.zeros((0, 12))
    bounds: Array = np.zeros(0)

    def some(self, kept: Mask | Indices) -> Cuts:
        return Cuts._make(each[kept] for each in self)

    def joined(self, other: Cuts) -> Cuts:
        return Cuts._make(np.concatenate(pair) for pair in zip(self, other, strict=True))

    def values(self, states: Array) -> Array:
        """By how much (r,) states (k, 6) keep each."""
        values: Array = np.sum(self.gradients * np.hstack([states[self.steps], states[self.steps + 1]]), axis=1)
        return values - self.bounds


class Ranges(NamedTuple):
    """|`rows` (r, 6) · x − `wanted`| ≤ `allowed`, for the last state x."""

    rows: Array
    wanted: Array
    allowed: Array


@dataclass(frozen=True, eq=False)
class Terms:
    """`unit` (m/s) is about the whole cost. `prices` and `weights` (k,) multiply a knot's cost and its squared norm.

    The cost of w is the greatest of `facets` (k, f, 3) · w, or its norm if there are none, and `push` (m/s²) bounds
    that of the thrust. `caps` (k,) bound a knot's cost as shares of the `unit`. `penalty` is in m/s for each metre.
    The last `kept` cuts are likely to bind.
    """

    goal: Ranges
    unit: float
    push: float
    prices: Array
    weights: Array
    facets: Array | None = None
    cuts: Cuts = field(default_factory=Cuts)
    penalty: float = 0.0
    damping: float = 0.0
    caps: Array | float = np.inf
    speed: float = np.inf
    kept: int = 0


class Step(NamedTuple):
    """The `flight` to first order, and the cuts' `duals` (r,) as shares of the penalty."""

    flight: Flight
    duals: Array


def solved(model: Linearised, terms: Terms) -> Step | None:
    """The program's optimum, or None if the limits allow no flight to the goal.

    Few cuts bind, so it is solved with those that are most broken, and again while others are.
    """
    flight = model.reference
    free = flight.free
    scales = terms.unit / flight.shares[free, None]  # from w to the thrust
    unforced = model.flown(flight.thrust * ~free[:, None]).states
    goal, is_exact = _goal_cuts(terms.goal, len(free) - 2)
    cuts = terms.cuts
    chosen = _worst_of_each_step(cuts, flight.states, np.ones(len(cuts.steps), bool))
    chosen[len(chosen) - terms.kept :] = True
    speeds = _speed_cuts(flight, terms.speed, _NEAR_THE_SPEED)
    damped = 2 * terms.damping * flight.impulses[free] / terms.unit
    for turn in range(_ROUNDS):
        used = goal.joined(speeds).joined(cuts.some(chosen))
        hard = len(goal.steps) + len(speeds.steps)
        rows = _by_thrust(model, used)[:, free] * scales
        sizes = np.abs(rows).max(axis=(1, 2)) + 1e-12
        bounds = -used.values(unforced) / sizes
        below = np.append(np.full(hard, _HARD), np.minimum(terms.penalty / terms.unit * sizes[hard:], _HARD / 10))
        program = ImpulseProgram(
            terms.prices[free],
            2 * (terms.damping + terms.unit * terms.weights[free]),
            -damped,
            np.zeros((len(scales), 0, 3)) if terms.facets is None else terms.facets[free],
            np.minimum(np.minimum(terms.push * flight.shares / terms.unit, terms.caps)[free], _LARGEST),
            (rows / sizes[:, None, None]).transpose(1, 2, 0),
            bounds,
            below,
            np.append(_HARD * is_exact, np.zeros(len(bounds) - len(is_exact))),
        )
        impulses, duals = minimise_impulses(program)
        misses = bounds - np.einsum("kir,ki->r", program.rows, impulses)
        if not np.maximum(misses, -misses * (program.above > 0))[:hard].max() < _MISS:
            return None
        thrust = flight.thrust.copy()
        thrust[free] = impulses * scales
        found = model.flown(thrust)
        shares = np.zeros(len(chosen))
        shares[chosen] = (duals / below)[hard:]
        more = _worst_of_each_step(cuts, found.states, ~chosen)
        faster = _speed_cuts(found, terms.speed, _OVER_THE_SPEED)
        if shares.max(initial=0.0) > _GIVEN_UP and turn:
            more[:] = False  # these cuts cannot all be kept, so more of them would only say the same
        if not more.any() and not len(faster.steps):
            break
        chosen |= more
        speeds = speeds.joined(faster)
    return Step(found, shares)


def _by_thrust(model: Linearised, cuts: Cuts) -> Array:
    """The derivative (r, k, 3) of each cut by the thrust at each knot."""
    steps = cuts.steps
    each = np.arange(len(steps))
    late = (cuts.gradients[:, None, 6:] @ model.transitions[steps + 1])[:, 0]
    both = (cuts.gradients[:, None, :6] @ model.transitions[steps])[:, 0] + late
    rows = (both @ model.columns.swapaxes(0, 1).reshape(6, -1)).reshape(len(steps), -1, 3)
    rows *= (np.arange(rows.shape[1]) <= steps[:, None])[..., None]
    rows[each, steps] += ((late - both)[:, None] @ model.effects[steps, 0])[:, 0]
    rows[each, steps + 1] = (late[:, None] @ model.effects[steps, 1])[:, 0]
    return rows


def _goal_cuts(goal: Ranges, step: int) -> tuple[Cuts, Mask]:
    """Both sides of each range, or one cut that must be met exactly, and which of them are such."""
    is_exact = goal.allowed == 0
    gradients = np.vstack([goal.rows, -goal.rows[~is_exact]])
    bounds = np.append(goal.wanted - goal.allowed, (-goal.wanted - goal.allowed)[~is_exact])
    cuts = Cuts(np.full(len(bounds), step), np.hstack([0 * gradients, gradients]), bounds)
    return cuts, np.append(is_exact, is_exact[~is_exact])


def _speed_cuts(flight: Flight, limit: float, share: float) -> Cuts:
    """The tangent planes of the speed's limit, at the inner knots that are faster than a share of it."""
    velocities = flight.states[1:-1, 3:]
    speeds = np.linalg.norm(velocities, axis=1)
    steps = np.flatnonzero(speeds > share * limit)
    gradients = np.zeros((len(steps), 12))
    gradients[:, 9:] = -velocities[steps] / speeds[steps, None]
    return Cuts(steps, gradients, np.full(len(steps), -limit))


def _worst_of_each_step(cuts: Cuts, states: Array, among: Mask) -> Mask:
    """The cut that is most broken in each step, for the worst few steps."""
    values = cuts.values(states)
    broken = np.flatnonzero(among & (values < -_BROKEN))
    broken = broken[values[broken].argsort()]
    chosen = np.zeros(len(values), bool)
    chosen[broken[np.sort(np.unique(cuts.steps[broken], return_index=True)[1])[:_AT_ONCE]]] = True
    return chosen
