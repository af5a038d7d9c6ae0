"""A plan's thrusts and wheel torques: within their limits, and making the wrench that its motion needs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

import casadi as ca
import numpy as np

from idnp.arrays import Array
from idnp.budget import Budget
from idnp.model.environment import Environment
from idnp.model.firings import firings_of
from idnp.model.symbolic import SymbolicRobot
from idnp.problem.query import Query
from idnp.problem.resolved_query import ResolvedQuery
from idnp.problem.trajectory import Trajectory
from idnp.verification.balance import Balance, half_norms
from idnp.verification.bounds import Band, breaches
from idnp.verification.defect import FORCE, TORQUE, Defect, DefectBounds
from idnp.verification.dynamics import EVEN_WEIGHTS, FLOOR
from idnp.verification.motion import Motion, joined
from idnp.verification.replay import Replay
from idnp.verification.verdict import Fault

MATCH = 0.015  # of the motion's force and of its torque, at the peak and on average
BIAS = 0.004  # of the motion's impulse
_SHARE = 1e-6  # of a limit: an excess below this is rounding
_LAYOUTS_KEPT = 64  # sets of failed thrusters


class Thrusts:
    """The checks of one robot whose `Actuation` is limited to its listed inputs: thrusters and wheels, or nothing."""

    def __init__(self, symbols: SymbolicRobot) -> None:
        self._actuation = symbols.robot.actuation
        self._defect = defect = Defect(symbols)
        self._replay = Replay(symbols, defect)
        self._controls_attitude = lru_cache(maxsize=_LAYOUTS_KEPT)(self._actuation.controls_attitude)
        self._match = None
        if self._actuation.thrusters:
            turning = (
                (defect.made - defect.wrench - symbols.base_wrench)[3:] if self._actuation.wheels else ca.SX.zeros(3)
            )
            size = ca.vertcat(
                symbols.base_wrench, turning
            )  # thrusters that only steer the wheels' momentum have one too
            others = [defect.made[:3]]
            self._match = Balance("thrust", defect.inputs, defect.wrench, size, (MATCH, FLOOR), _miss_finding, others)

    def impulses(self, trajectory: Trajectory) -> Array:
        """The time integral (thrusters,) of each thrust, in N s."""
        thrusts = self._tables(trajectory)[0]
        return np.asarray(np.diff(trajectory.time) @ (thrusts[:-1] + thrusts[1:]) / 2)

    def limit_faults(
        self, resolved: ResolvedQuery, trajectory: Trajectory, motion: Motion, budget: Budget
    ) -> Iterator[Fault]:
        """Thrusts, wheel torques and wheel momenta that are out of range."""
        query = resolved.query
        actuation = self._actuation
        if trajectory.thrusts is None:
            yield Fault("thrust", 0.0, "the robot has thrusters, and the trajectory has no thrusts")
        thrusts, torques = self._tables(trajectory)
        most = resolved.max_thrusts
        names = [each.name + " (failed)" * (each.name in query.failed_thrusters) for each in actuation.thrusters]
        yield from _out_of_range("thrust", "thrust", names, trajectory.time, thrusts, 0 * most, most)
        if actuation.wheels:
            most = actuation.max_torques(query.reserve)
            names = [wheel.name for wheel in actuation.wheels]
            yield from _out_of_range("wheel", "torque", names, trajectory.time, torques, -most, most)
            yield from self._saturations(motion, self._momenta(query, trajectory, trajectory, motion), budget)

    def flight_faults(
        self,
        query: Query,
        left: Trajectory,
        plan: Trajectory,
        motion: Motion,
        states: Array,
        environment: Environment,
        budget: Budget,
    ) -> Iterator[Fault]:
        """Where valves cannot fire a plan's thrusts, or where thrusts and wheels do not make its motion.

        The query starts with what is `left` of the plan. `states` holds the frame's too: see `Motion.with_frame`.
        """
        actuation = self._actuation
        if actuation.thrusters and plan.thrusts is None:
            return
        thrusts, torques = self._tables(plan)
        yield from self._short_firings(plan.time, thrusts, query.start.accelerates_base)
        made = np.hstack([thrusts, torques]) @ actuation.matrix.T
        inputs = joined(states, motion.linear(made), self._momenta(query, left, plan, motion))
        bounds = self._defect.bounds(inputs, motion.spans(), budget)
        if self._match and not self._plainly_matches(motion, made, bounds):
            yield from self._match_faults(self._match, motion, inputs, bounds, budget)
        is_controlled = self._controls_attitude(tuple(query.failed_thrusters))
        yield from self._replay.faults(motion, inputs, bounds, environment, is_controlled, budget)

    def _plainly_matches(self, motion: Motion, made: Array, bounds: DefectBounds) -> bool:
        """Whether the defect's bounds alone prove all that `_match_faults` checks, as they do for an integrated motion.

        The size of a wrench is at least that of the one `made` (points, 6), less the defect. With wheels it has two
        parts, whose sum that is. The norm of a line's middle is at most the mean of its norm.
        """
        errors = bounds.peaks[:, [FORCE, TORQUE]]
        error_sums = 2 * motion.halves @ errors
        shares = np.array([1.0, math.sqrt(0.5) if self._actuation.wheels else 1.0])
        peaks = shares * (half_norms(made).max(axis=0) - errors.max(axis=0))
        sums = shares * (2 * motion.halves @ half_norms(motion.linear(made)[:, 0]) - error_sums)
        return bool(
            (errors.max(axis=0) <= MATCH * peaks.clip(0) + FLOOR).all()
            and (error_sums <= MATCH * sums.clip(0) + FLOOR * motion.times[-1]).all()
            and error_sums[0] <= BIAS * max(sums[0], 0.0) + FLOOR
        )

    def _match_faults(
        self, match: Balance, motion: Motion, inputs: Array, bounds: DefectBounds, budget: Budget
    ) -> Iterator[Fault]:
        norms = match.norms(inputs, budget)
        yield from match.faults(motion, inputs, norms, budget, bounds.peaks[:, [FORCE, TORQUE]])
        needed, given = motion.halves @ (EVEN_WEIGHTS @ norms[..., [2, 4]])
        if not abs(given - needed) <= BIAS * needed + FLOOR:
            finding = f"the thrusts give {given:.5g} N s, where the motion needs {needed:.5g}"
            yield Fault("thrust", float(motion.times[-1]), finding)

    def _short_firings(self, time: Array, thrusts: Array, is_under_way: bool) -> Iterator[Fault]:
        """For each thruster, the least of its firings that are under its shortest pulse.

        If the flight `is_under_way`, a firing at its first point began before the plan.
        """
        pulses = self._actuation.pulses
        if not pulses.any():
            return
        firings = firings_of(time, thrusts)
        is_short = firings.impulse < (1 - _SHARE) * pulses[firings.thruster]
        is_short &= firings.first >= is_under_way
        for thruster in np.unique(firings.thruster[is_short]).tolist():
            least = np.where(is_short & (firings.thruster == thruster), firings.impulse, np.inf).argmin()
            begin = float(time[max(firings.first[least] - 1, 0)])
            finding = f"a firing of {self._actuation.thrusters[thruster].name} gives {firings.impulse[least]:.3g} N s"
            yield Fault("valve", begin, f"at {begin:.4g} s {finding}; its shortest pulse is {pulses[thruster]:.3g} N s")

    def _tables(self, trajectory: Trajectory) -> tuple[Array, Array]:
        """The thrusts and the wheel torques. What a trajectory does not list is off."""
        count = len(trajectory.time)
        return (
            np.zeros((count, len(self._actuation.thrusters))) if trajectory.thrusts is None else trajectory.thrusts,
            np.zeros((count, len(self._actuation.wheels)))
            if trajectory.wheel_torques is None
            else trajectory.wheel_torques,
        )

    def _momenta(self, query: Query, left: Trajectory, plan: Trajectory, motion: Motion) -> Array:
        """The wheels' momenta (cells, 6, wheels) over a plan, when the query starts with what is `left` of it."""
        if not self._actuation.wheels:
            return np.zeros((*motion.terms.shape[:2], 0))
        torques = self._tables(left)[1]
        gained = np.diff(left.time) @ (torques[:-1] + torques[1:]) / 2
        return _integral(motion, self._tables(plan)[1], self._actuation.momenta_of(query.start.wheel_momenta) + gained)

    def _saturations(self, motion: Motion, momenta: Array, budget: Budget) -> Iterator[Fault]:
        """A momentum is a parabola in each cell, and so its own Taylor model."""
        wheels = self._actuation.wheels
        most = self._actuation.max_momenta
        band = Band(-most, most, _SHARE * most)
        for breach in breaches(
            lambda spans: spans.of(momenta)[:, :4].swapaxes(1, 2), band, motion, motion.spans(), budget
        ):
            finding = f"the momentum of {wheels[breach.output].name} is {breach.value:.6g} N m s"
            yield Fault("wheel", breach.time, breach.message(f"{finding}, and its limit is {most[breach.output]:.6g}"))


def _miss_finding(half: int, miss: float) -> str:
    kind, unit = (("force", "N"), ("torque", "N m"))[half]
    return f"the thrusts miss the motion's {kind} by {miss:.3g} {unit}"


def _out_of_range(
    kind: str, noun: str, names: list[str], time: Array, table: Array, least: Array, most: Array
) -> Iterator[Fault]:
    """The worst point of each column that leaves its range. Between points they are linear."""
    excess = np.maximum(least * (1 + _SHARE) - table, table - most * (1 + _SHARE))
    for k in np.flatnonzero((excess > 0).any(axis=0)):
        point = excess[:, k].argmax()
        finding = f"the {noun} of {names[k]} is {table[point, k]:.6g}, and its range is {least[k]:.6g} to {most[k]:.6g}"
        yield Fault(kind, float(time[point]), f"at {time[point]:.4g} s {finding}")


def _integral(motion: Motion, rates: Array, last: Array) -> Array:
    """The polynomials (cells, 6, k) that end at `last` (k,) and have linear `rates` (points, k)."""
    lines = motion.linear(rates) * motion.halves[:, None, None]
    mean = lines[:, 0]
    slope = lines[:, 1]
    terms = np.zeros_like(lines)
    ends = last + 2 * (np.cumsum(mean, axis=0) - mean.sum(axis=0))
    terms[:, 0] = ends - mean - slope / 2
    terms[:, 1] = mean
    terms[:, 2] = slope / 2
    return terms
