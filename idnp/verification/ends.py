"""The start, each goal in turn, and the end of a trajectory."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from idnp.problem.query import Query
from idnp.problem.resolved_query import ResolvedQuery
from idnp.problem.state import REST, ROUNDING
from idnp.problem.trajectory import Trajectory
from idnp.verification.constraints import ConstraintProof
from idnp.verification.verdict import Fault

_DUST = 1e-9  # s


def end_faults(resolved: ResolvedQuery, trajectory: Trajectory, proof: ConstraintProof) -> Iterator[Fault]:
    """The faults of start, goals, rest and duration, for a trajectory in the robot's joint order."""
    query = resolved.query
    end = trajectory.duration
    yield from (Fault("start", 0.0, message) for message in _start_misses(resolved, trajectory))
    yield from _goal_faults(resolved, trajectory, proof)
    for kind, table in (("velocity", trajectory.velocities), ("acceleration", trajectory.accelerations)):
        if query.goal.ends_at_rest and table is not None and np.abs(table[-1]).max() > REST:
            k = int(np.abs(table[-1]).argmax())
            yield Fault("rest", end, f"{trajectory.joint_names[k]} ends with {kind} {table[-1, k]:.4g}, not at rest")
    yield from duration_faults(query, end)


def duration_faults(query: Query, end: float) -> Iterator[Fault]:
    """The fault of a trajectory that ends too soon or too late, at `end` seconds."""
    if not query.min_duration * (1 - 1e-12) - _DUST <= end <= query.max_duration * (1 + 1e-12) + _DUST:
        allowed = f"{query.min_duration:g} to {query.max_duration:g} s"
        yield Fault("duration", end, f"the trajectory lasts {end:.6g} s, outside the range of {allowed}")


def _start_misses(resolved: ResolvedQuery, trajectory: Trajectory) -> Iterator[str]:
    """Accelerations count only where the start names them: a trajectory may begin with a push."""
    names = trajectory.joint_names
    pushes = trajectory.curve(0.0, 2) if trajectory.accelerations is None else trajectory.accelerations[0]
    firsts = trajectory.positions[0], trajectory.velocities[0], np.where(resolved.has_acceleration, pushes, 0.0)
    for kind, given, wanted in zip(("position", "velocity", "acceleration"), firsts, resolved.start, strict=True):
        k = int(np.abs(given - wanted).argmax())
        if abs(given[k] - wanted[k]) > ROUNDING:
            yield f"the first {kind} of {names[k]} is {given[k]:.6g}, and the start's is {wanted[k]:.6g}"


def _goal_faults(resolved: ResolvedQuery, trajectory: Trajectory, proof: ConstraintProof) -> Iterator[Fault]:
    query = resolved.query
    end = trajectory.duration
    arrivals = trajectory.arrivals if query.via else ()
    if len(arrivals) != len(query.via):
        yield Fault("goal", 0.0, f"the trajectory has {len(arrivals)} arrivals for {len(query.via)} goals on the way")
        return
    slack = _DUST + 1e-12 * end
    departure = 0.0
    before = "the start"
    arrivals = (*arrivals, end - query.goal.hold)
    for name, each, arrival, deadline in zip(
        query.goal_names, resolved.goals, arrivals, resolved.deadlines, strict=True
    ):
        if arrival + each.goal.hold > deadline.time + slack:
            yield Fault("goal", min(max(deadline.time, 0.0), end), deadline.why)
        if arrival < departure - slack:
            finding = f"{name} must be met from {arrival:.6g} s on, but {before} is left only at {departure:.6g} s"
            yield Fault("goal", min(max(arrival, 0.0), end), finding)
        begin = min(max(departure, 0.0), end)
        departure = arrival + each.goal.hold
        before = name
        first, last = (min(max(time, 0.0), end) for time in (arrival, departure))
        for constraint, since in (*((held, first) for held in each.held), *((one, last) for one in each.matched)):
            for fault in proof.faults(constraint, since, last):
                yield replace(fault, message=f"{fault.message} ({name})") if query.via else fault
        for rule in each.rules:
            if (window := (max(begin, rule.window[0]), min(last, rule.window[1])))[0] <= window[1]:
                yield from proof.rule_faults(rule, *window)
