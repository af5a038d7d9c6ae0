"""The one proof of every constraint, whatever its kind."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from idnp.arrays import Array
from idnp.budget import Budget
from idnp.numerics.jit import kernel
from idnp.problem.constraints.resolved import ResolvedConstraint
from idnp.problem.constraints.resolved_drift import ResolvedDrift
from idnp.problem.recovery import SETTLING, allowance
from idnp.problem.resolved_query import ResolvedQuery
from idnp.problem.state import REST, ROUNDING
from idnp.verification.bounds import Band, breaches
from idnp.verification.drift import DriftProof, ThrustAcceleration
from idnp.verification.motion import TERMS, Motion, Spans, values_at
from idnp.verification.verdict import Fault

_INSTANT = 1e-12  # s: a jump of an acceleration counts as the jerk that makes it in this time
_RUN = 12
_MOST_RUNS = 1000  # cells in a box, and about the most boxes between two looks at the budget


class ConstraintProof:
    """Proves constraints on one motion. `states` is `motion.states()`. `recovered` says that it began beyond a rule."""

    def __init__(self, resolved: ResolvedQuery, motion: Motion, states: Array, budget: Budget) -> None:
        self._resolved = resolved
        self._motion = motion
        self._states = states
        self._budget = budget
        self._enclosures: dict[object, tuple[bytes, Array]] = {}  # the last of each body: a goal's rules share them
        self._run = max(_RUN, len(states) // _MOST_RUNS)
        self.recovered = False

    def rule_faults(self, rule: ResolvedConstraint, first: float, last: float) -> Iterator[Fault]:
        """`faults`, but a start that is just beyond the rule has its `allowance` until it is back within the bounds."""
        if first > 0 or not rule.constraint.recoverable or not (allowed := allowance(self._resolved, rule)).any():
            yield from self.faults(rule, first, last)
            return
        self.recovered = True
        times = self._motion.times[1:]
        states = self._motion.states(4) if rule.orders > 3 else self._states
        ends = values_at(states, np.ones(1)).reshape(len(times), -1, rule.robot.size)
        is_back = (rule.excess(rule.values(ends, times, self._resolved.motions))[:, allowed > 0] <= 0).all(axis=1)
        if not (is_back := is_back & (times >= min(SETTLING, times[-1], last)) & (times <= max(last, SETTLING))).any():
            yield from self.faults(rule, first, last)
            return
        back = min(float(times[is_back.argmax()]), last)
        for fault in self.faults(rule.rebounded(rule.lower - allowed, rule.upper + allowed), first, back):
            yield replace(fault, message=f"{fault.message}, which is further out than its start allows")
        yield from self.faults(rule, back, last)

    def faults(self, constraint: ResolvedConstraint, first: float, last: float) -> Iterator[Fault]:
        """One fault for each stretch between two times (s) in which a row is not proven within its bounds."""
        if isinstance(constraint, ResolvedDrift):
            yield from self.drift(constraint).faults(first, last)
            return
        motion = self._motion
        has_jerk = constraint.orders > 3
        states = motion.states(4) if has_jerk else self._states
        enclosure = partial(self._models, constraint, states)
        band = Band(*constraint.proof_bounds)
        spans = motion.spans(first, last)
        if _reads_only_states(constraint) and not has_jerk and len(spans.cell) > _RUN:
            holds = band.holds(constraint.enclose(self._boxes))
            if holds.all():
                return
            spans = spans.chosen(~np.all(holds, axis=1)[spans.cell // self._run])
        for breach in breaches(enclosure, band, motion, spans, self._budget):
            value = math.sqrt(abs(breach.value)) if constraint.is_norm else breach.value
            yield Fault(constraint.kind, breach.time, breach.message(constraint.describe(breach.output, value)))
        if has_jerk:
            yield from self._jumps(constraint, first, last)

    def drift(self, rule: ResolvedDrift) -> DriftProof:
        """The proof of passive safety, which also finds the flight's least distance."""
        thrust = partial(self._models, ThrustAcceleration().resolved(self._resolved.symbols), self._states)
        return DriftProof(rule, self._resolved.motions, self._motion, self._states, thrust, self._budget)

    @cached_property
    def _boxes(self) -> Array:
        """For each run of cells, a constant and a remainder that hold all its states. That proves a loose bound."""
        return _boxes(self._states, self._run)

    def _models(self, constraint: ResolvedConstraint, states: Array, spans: Spans) -> Array:
        """The inputs are the states, the time, the bodies and the parameters: see `Expression`."""
        clock = constraint.orders * constraint.robot.size
        expression = constraint.expression
        if _reads_only_states(constraint):  # which come first
            return constraint.enclose(spans.of(states))
        terms = np.zeros((len(spans.cell), TERMS + 1, expression.inputs))  # the last row is a body's remainder
        terms[:, :TERMS, :clock] = spans.of(states)[..., :clock]
        terms[:, 0, expression.inputs - len(constraint.parameters) :] = constraint.parameters
        if expression.is_timed:
            middles, halves = self._motion.times_of(spans)
            terms[:, 0, clock] = middles
            terms[:, 1, clock] = halves
            place = clock + 1
            for source in constraint.sources(self._resolved.motions):
                key = middles.tobytes() + halves.tobytes()
                if source not in self._enclosures or self._enclosures[source][0] != key:
                    self._enclosures[source] = key, source.enclosure(middles - halves, middles + halves)
                enclosure = self._enclosures[source][1]
                terms[..., place : place + enclosure.shape[2]] = enclosure
                place += enclosure.shape[2]
        return constraint.enclose(terms)

    def _jumps(self, constraint: ResolvedConstraint, first: float, last: float) -> Iterator[Fault]:
        """No polynomial shows the jerk at a point where an acceleration jumps: from the start's, or to rest."""
        motion = self._motion
        resolved = self._resolved
        size = constraint.robot.size
        sides = values_at(self._states, np.array([-1.0, 1.0])).reshape(-1, 2, 3, size)
        after = np.concatenate([sides[motion.first[:-1], 0], sides[-1:, 1]])
        if resolved.query.goal.ends_at_rest:
            after[-1, 2] = 0.0
        jumps = after[:, 2] - np.vstack([resolved.start[2], sides[motion.first[1:] - 1, 1, 2]])
        # Rounding in the positions grows with the inverse square of a cell's duration in the accelerations.
        dust = REST + 1e-14 * np.abs(after[:, 0]).max(axis=0) / np.diff(motion.times[motion.first]).min() ** 2
        jumps[np.abs(jumps) <= np.minimum(dust, ROUNDING)] = 0.0
        jumps[0, np.abs(jumps[0]) <= ROUNDING] = 0.0
        times = motion.times[motion.first]
        points = np.flatnonzero(jumps.any(axis=1) & (times >= first) & (times <= last))
        states = np.concatenate([after[points], jumps[points, None] / _INSTANT], axis=1)
        broken = ~(constraint.excess(constraint.values(states, times[points], resolved.motions)) <= constraint.rounding)
        for row in np.flatnonzero(broken.any(axis=0)).tolist():
            time = float(times[points[broken[:, row].argmax()]])
            finding = f"an acceleration jumps, so {constraint.label(row)} has no bound"
            yield Fault(constraint.kind, time, f"at {time:.4g} s {finding}")


@kernel
def _boxes(states: Array, run: int) -> Array:
    count, _, size = states.shape
    terms = np.zeros(((count + run - 1) // run, 4, size))
    for box in range(len(terms)):
        least = terms[box, 0]
        most = terms[box, 3]
        for cell in range(box * run, min(box * run + run, count)):
            c = states[cell]
            for i in range(size):
                spread = abs(c[1, i]) + abs(c[2, i]) + abs(c[3, i]) + abs(c[4, i]) + abs(c[5, i])
                least[i] = c[0, i] - spread if cell == box * run else np.minimum(least[i], c[0, i] - spread)
                most[i] = c[0, i] + spread if cell == box * run else np.maximum(most[i], c[0, i] + spread)
        for i in range(size):
            middle = (most[i] + least[i]) / 2
            terms[box, 3, i] = (most[i] - least[i]) / 2
            terms[box, 0, i] = middle
    return terms


def _reads_only_states(constraint: ResolvedConstraint) -> bool:
    return not (constraint.expression.is_timed or len(constraint.parameters))
