"""When a motion comes nearest to each of its bounds, over continuous time.

Samples give a first extreme. The verifier then proves a bound just beyond it, and each fault of that proof is an
instant at which the motion goes further. So the samples and those instants together hold the extreme, to `TIGHTNESS`.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from idnp.arrays import Array
from idnp.budget import Budget
from idnp.problem.constraints.approach import Approach
from idnp.problem.constraints.resolved import ResolvedConstraint
from idnp.problem.constraints.resolved_drift import ResolvedDrift
from idnp.problem.readings import CorridorBound, readings
from idnp.problem.resolved_query import ResolvedQuery
from idnp.problem.trajectory import Trajectory
from idnp.verification.clearance import ClearanceProof
from idnp.verification.constraints import ConstraintProof
from idnp.verification.verifier import Verifier

TIGHTNESS = 1e-3  # of a value
_OF_SCALE = 1e-4  # of a rule's scale, for values about zero


class Extremes:
    """For a trajectory that answers a resolved query, or fails to."""

    def __init__(self, verifier: Verifier, resolved: ResolvedQuery, trajectory: Trajectory) -> None:
        self._verifier = verifier.of(resolved.robot)
        self._resolved = resolved
        self._trajectory, motion, states = self._verifier.flown(resolved.query, trajectory)
        self._proof = ConstraintProof(resolved, motion, states, Budget())

    def of_rule(self, rule: ResolvedConstraint, states: Array, times: Array) -> list[float]:
        """The instants at which a rule goes further than at the sampled `states` (m, orders, n) and `times` (m,)."""
        first = float(times[0])
        last = float(times[-1])
        if isinstance(rule, ResolvedDrift):
            return [self._proof.drift(rule).least(first, last)[1]]
        if isinstance(rule.constraint, Approach):
            tightened = self._corridor_bounds(rule, rule.constraint, states, times)
        else:
            tightened = [_just_beyond(rule, rule.values(states, times, self._resolved.motions))]
        return [fault.time for each in tightened for fault in self._proof.faults(each, first, last)]

    def of_clearance(self, first: float, last: float, from_scene: float, from_itself: float) -> list[float]:
        """The instants between two times at which the robot is nearer than these sampled distances (m), 0 for none."""
        robot = self._resolved.robot
        query = self._resolved.query.later(robot, first)
        scene = replace(query.scene, margin=(1 - TIGHTNESS) * from_scene, self_margin=(1 - TIGHTNESS) * from_itself)
        _, motion, states = self._verifier.flown(query, self._trajectory.between(first, last))
        proof = ClearanceProof(query.placed(robot), scene, motion, states, Budget())
        return [first + fault.time for fault in proof.faults()]

    def _corridor_bounds(
        self, rule: ResolvedConstraint, corridor: Approach, states: Array, times: Array
    ) -> list[ResolvedConstraint]:
        symbols = self._resolved.symbols
        room, speed = readings(rule, symbols, states, times, self._resolved.motions)
        if np.isnan(room.values).all():
            return []
        bounds = [
            CorridorBound(corridor, "outside", _above(-np.nanmin(room.values), room.scale)),
            CorridorBound(corridor, "speed", _above(np.nanmax(speed.values), speed.scale)),
        ]
        return [bound.resolved(symbols) for bound in bounds]


def _just_beyond(rule: ResolvedConstraint, values: Array) -> ResolvedConstraint:
    """The rule with each of its finite bounds just beyond the `values` (m, rows)."""
    lower = -_above(-np.fmin.reduce(values), rule.scale)
    upper = _above(np.fmax.reduce(values), rule.scale)
    lower = np.where(np.isfinite(rule.lower + lower), lower, -math.inf)
    upper = np.where(np.isfinite(rule.upper + upper), upper, math.inf)
    return rule.rebounded(lower, upper)


def _above(value: Any, scale: Any) -> Any:
    return value + TIGHTNESS * np.abs(value) + _OF_SCALE * scale
