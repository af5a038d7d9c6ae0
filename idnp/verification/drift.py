"""The proof of passive safety, for a loss of thrust at every instant.

Take the stops within a span of time from a to a + Δ, in which the thrust gives the centre of mass an acceleration f(t).
Followed back to a, the coast from the stop at t has the state

    x(a) + ∫ₐᵗ Φ(a, σ) (0, f(σ)) dσ

That lies on the line from x(a) to x(a) + (0, Δ f̄), but for two balls which shrink with Δ. So one set of coasts holds
the whole span, and `ResolvedDrift.least` bounds its distance. A span that is not proven is split.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import Array, Indices
from idnp.budget import Budget
from idnp.model.robot import Robot
from idnp.model.symbolic import SymbolicRobot
from idnp.problem.constraints.constraint import Constraint
from idnp.problem.constraints.resolved import Motions
from idnp.problem.constraints.resolved_drift import ResolvedDrift, Stops
from idnp.verification.bounds import Breach, Enclosure, enclosed
from idnp.verification.motion import TERMS, Motion, Spans
from idnp.verification.verdict import Fault, stretches

_LONGEST_TURN = 0.25  # rad of the orbit in one span
_FEWEST_SPANS = 16
_PARTS = 4  # of a span that is not settled
_DEEPEST = 16  # splits of a span
_MOST_SPANS = 40_000
_BATCH = 200  # spans between two looks at the budget
_VARIATION = 1.1  # of the orbit's rates within a span, over the greater of those at its ends
_ZOOM = 8  # samples on each side in the search for the nearest coast
_ZOOMS = 5
_MOST_FAULTS = 6
_TIGHTNESS = 2e-3  # of the least distance: how far below it the proven bound may be


@dataclass(frozen=True)
class ThrustAcceleration(Constraint):
    """What the centre of mass has beyond the acceleration of a coast, in m/s². It has no bounds."""

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        centre = robot.centre_of_mass
        velocity = ca.jtimes(centre, robot.q, robot.v)
        acceleration = ca.jtimes(velocity, ca.vertcat(robot.q, robot.v), ca.vertcat(robot.v, robot.a))
        return acceleration - robot.free_acceleration(centre, velocity)

    @property
    def expression_key(self) -> Hashable:
        return ()

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        return -math.inf, math.inf


class DriftProof:
    """Proves one rule on one motion. `states` is `motion.states()`, and `thrust` encloses `ThrustAcceleration`."""

    def __init__(
        self, rule: ResolvedDrift, motions: Motions, motion: Motion, states: Array, thrust: Enclosure, budget: Budget
    ) -> None:
        self._rule = rule
        self._motions = motions
        self._motion = motion
        self._states = states
        self._thrust = thrust
        self._budget = budget
        self._cell_ranges = _ranges(enclosed(thrust, motion.spans(), budget))

    def faults(self, first: float, last: float) -> Iterator[Fault]:
        """One fault for each stretch between two times (s) in which a loss of thrust is not proven safe."""
        rule = self._rule
        edges = self._edges(first, last)
        limit = float(rule.lower[0] - rule.rounding[0])
        times = self._unproven(edges, limit)
        bad = np.flatnonzero(np.isfinite(times))
        for stretch in list(stretches(bad))[:_MOST_FAULTS] if len(bad) else ():
            spans = bad[stretch]
            distance, time = self._nearest(times[spans], edges[spans[0]], edges[spans[-1] + 1])
            breach = Breach(0, time, distance, distance < limit)
            yield Fault(rule.kind, time, breach.message(rule.describe(0, distance)))

    def least(self, first: float = 0.0, last: float = math.inf) -> tuple[float, float]:
        """The least distance (m) of any coast that begins between two times, to 0.2 %, and when it begins."""
        edges = self._edges(first, last)
        best = self._nearest(edges, edges[0], edges[-1])
        while best[0] > 0:
            limit = (1 - _TIGHTNESS) * best[0]
            times = self._unproven(edges, limit)
            times = times[np.isfinite(times)]
            nearer = self._nearest(times, edges[0], edges[-1]) if len(times) else best
            if nearer[0] >= limit:
                break
            best = nearer
        return best

    def _edges(self, first: float, last: float) -> Array:
        last = min(last, float(self._motion.times[-1]))
        first = min(max(first, 0.0), last)
        turn = self._rule.robot.environment.top_rate * (last - first)
        return np.linspace(first, last, max(math.ceil(turn / _LONGEST_TURN), _FEWEST_SPANS) + 1)

    def _unproven(self, edges: Array, limit: float) -> Array:
        """For each span between `edges`, a time at which the distance is not proven to keep `limit`, or else NaN."""
        times = np.full(len(edges) - 1, np.nan)
        owners = np.arange(len(times))
        firsts = edges[:-1]
        lengths = np.diff(edges)
        spent = 0
        for depth in range(_DEEPEST + 1):
            is_open = ~(self._bounds(firsts, lengths, limit) >= limit)
            owners = owners[is_open]
            firsts = firsts[is_open]
            lengths = lengths[is_open]
            spent += _PARTS * len(owners)
            middles = firsts + lengths / 2
            gives_up = depth == _DEEPEST or spent > _MOST_SPANS
            is_broken = gives_up | ~(self._bounds(middles, 0 * middles, limit) >= limit)
            times[owners[is_broken]] = middles[is_broken]
            kept = np.isnan(times[owners])
            if not kept.any():
                break
            owners = np.repeat(owners[kept], _PARTS)
            firsts = (firsts[kept, None] + lengths[kept, None] * np.arange(_PARTS) / _PARTS).ravel()
            lengths = np.repeat(lengths[kept] / _PARTS, _PARTS)
        return times

    def _nearest(self, times: Array, first: float, last: float) -> tuple[float, float]:
        """The least distance of the coasts from about these `times`, and its time, by samples that close in on it."""
        reach = (last - first) / len(times)
        steps = np.append(np.arange(_ZOOM + 1), -np.arange(1, _ZOOM + 1)) / _ZOOM
        for _ in range(_ZOOMS + 1):
            distances = self._bounds(times, 0 * times, math.inf)
            best = float(times[distances.argmin()])
            times = np.clip(best + reach * steps, first, last)
            reach /= _ZOOM
        return float(distances.min()), best

    def _bounds(self, firsts: Array, lengths: Array, sight: float) -> Array:
        """A lower bound (k,) on the distance of each span's coasts."""
        bounds = np.empty(len(firsts))
        for index in range(0, len(firsts), _BATCH):
            self._budget.check()
            part = slice(index, index + _BATCH)
            bounds[part] = self._rule.least(self._stops(firsts[part], lengths[part]), self._motions, sight)
        return bounds

    def _stops(self, firsts: Array, lengths: Array) -> Stops:
        """The sets of coasts that hold the spans.

        Coriolis's term does no work. So with a bound k² on the gradient of the other forces, a coast of the time Δ
        takes radii (p, v) to at most (p cosh kΔ + v Δ cosh kΔ, p k² Δ cosh kΔ + v cosh kΔ).
        """
        rule = self._rule
        cells, places = self._located(firsts, "right")
        values = np.einsum("kp,kpn->kn", places[:, None] ** np.arange(TERMS), self._states[cells])
        states = rule.relative_states(values.reshape(len(cells), 3, -1), firsts, self._motions)
        if not lengths.any():
            return Stops(firsts, states)
        environment = rule.robot.environment
        ends = np.array([firsts, firsts + lengths])
        gradient = _VARIATION * np.linalg.norm(environment.rates(ends)[..., 3:, :3], axis=(2, 3)).max(axis=0)
        spin = _VARIATION * np.linalg.norm(environment.angular_velocity(ends), axis=2).max(axis=0)
        growth = np.cosh(np.sqrt(gradient) * lengths)
        lowest, highest = self._thrust_ranges(cells, places, firsts + lengths)
        mean = (lowest + highest) / 2
        wobble = np.linalg.norm(highest - mean, axis=1)
        most = np.linalg.norm(mean, axis=1) + wobble
        position, velocity, acceleration = rule.errors
        errors = np.empty((len(firsts), 3))
        errors[:, 0] = growth * (position + lengths * velocity + lengths**2 / 2 * most)
        errors[:, 1] = growth * (velocity + lengths * gradient * position)
        errors[:, 1] += lengths * (wobble + most * (spin * lengths * growth + growth - 1))
        errors[:, 2] = acceleration
        sweeps = np.hstack([0 * mean, mean * lengths[:, None] / 2])
        return Stops(firsts, states + sweeps, sweeps, errors, lengths)

    def _located(self, times: Array, side: str) -> tuple[Indices, Array]:
        """The cell of each time, and its u there."""
        edges = self._motion.times
        cells = np.clip(np.searchsorted(edges, times, side) - 1, 0, len(edges) - 2)  # type: ignore[call-overload]
        return cells, 2 * (times - edges[cells]) / (edges[cells + 1] - edges[cells]) - 1

    def _thrust_ranges(self, cells: Indices, places: Array, lasts: Array) -> tuple[Array, Array]:
        """The least and greatest f (k, 3) from `places` in `cells` to the times `lasts`."""
        last_cells, last_places = self._located(lasts, "left")
        is_one = last_cells <= cells
        starts = np.append(places, np.where(is_one, places, -1.0))
        stops = np.append(np.where(is_one, last_places, 1.0), last_places)
        partial = Spans(np.append(cells, np.maximum(cells, last_cells)), (starts + stops) / 2, (stops - starts) / 2)
        ranges = []
        picks: tuple[np.ufunc, np.ufunc] = np.minimum, np.maximum
        for pick, ends, whole in zip(picks, _ranges(self._thrust(partial)), self._cell_ranges, strict=True):
            found = pick(ends[: len(cells)], ends[len(cells) :])
            if len(long := np.flatnonzero(last_cells > cells + 1)):
                between = pick.reduceat(whole, np.column_stack([cells[long] + 1, last_cells[long]]).ravel())[::2]
                found[long] = pick(found[long], between)
            ranges.append(found)
        return ranges[0], ranges[1]


def _ranges(models: Array) -> tuple[Array, Array]:
    """The least and greatest values (k, 3) of Taylor models (k, 3, 4)."""
    spread = np.abs(models[..., 1:]).sum(axis=2)
    return models[..., 0] - spread, models[..., 0] + spread
