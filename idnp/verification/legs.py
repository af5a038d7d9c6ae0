"""The verdict on a plan with stops, from those on its legs and on what happens between two."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from idnp.model.actuation import BaseMode
from idnp.model.kinematics import centre_of_mass
from idnp.model.robot import Robot
from idnp.problem.admission.start import inside_margin
from idnp.problem.handover import momenta_about
from idnp.problem.legs import Leg, legs_of, missing_stop
from idnp.problem.query import Query
from idnp.problem.state import ROUNDING
from idnp.problem.trajectory import Trajectory
from idnp.verification.ends import duration_faults
from idnp.verification.verdict import Fault, Verdict

_MOMENTUM_SHARE = 0.01  # of the parts' momenta: by how much a stop in motion may change their sum
_MOMENTUM_ROUNDING = 1e-3  # kg m/s and kg m²/s


def verdict_by_legs(robot: Robot, query: Query, trajectory: Trajectory, check: Callable[[Leg], Verdict]) -> Verdict:
    """For a trajectory in the robot's order. `check` gives the verdict on one leg."""
    legs = legs_of(robot, query, trajectory)
    verdicts = [check(leg) for leg in legs]
    faults = [*_missing_stops(robot, query, trajectory, legs), *duration_faults(query, trajectory.duration)]
    for before, leg, verdict in zip([None, *legs], legs, verdicts, strict=False):
        own = list(verdict.faults)
        if before and verdict.recovered:  # only the plan's own start may be inside the margin
            own.append(
                Fault("clearance", 0.0, inside_margin(leg.robot, leg.query) or "it begins beyond one of its rules")
            )
        if before and not before.phase.goal.ends_at_rest:
            faults += _jump_faults(before, leg)
        faults += [fault.on(leg.phase_at(fault.time).name, leg.begin) for fault in own]
    sums = {key: _sum([getattr(each, key) for each in verdicts]) for key in ("impulse", "propellant", "delta_v")}
    return Verdict(
        tuple(sorted(faults, key=lambda fault: fault.time)),
        min(each.clearance for each in verdicts),
        sum(each.cost for each in verdicts),
        verdicts[0].recovered,
        **sums,
    )


def _jump_faults(before: Leg, after: Leg) -> Iterator[Fault]:
    """Between the two points of a stop in motion only the base's velocities may jump, and momentum is kept."""
    robot = before.robot
    goal = before.phase.goal
    time = before.begin + before.trajectory.duration
    q = np.array([before.trajectory.positions[-1], after.trajectory.positions[0]])
    v = np.array([before.trajectory.velocities[-1], after.trajectory.velocities[0]])
    where = f"where the hold of {goal.name} ends, at {time:.4g} s,"
    position_jumps = np.abs(q[1] - q[0]) - (after.begin - time) * np.abs(v).max(axis=0)
    velocity_jumps = np.abs(v[1] - v[0]) * (np.arange(robot.size) >= robot.base_size)
    for quantity, jumps in (("position", position_jumps), ("velocity", velocity_jumps)):
        if jumps.max() > ROUNDING:
            joint = robot.joint_names[jumps.argmax()]
            yield Fault("grasp", time, f"{where} the {quantity} of {joint} jumps by {jumps.max():.4g}")
    if robot.base is BaseMode.FIXED:
        return
    attached = {what.body for what in goal.attach}
    taken = [
        body for body in before.query.scene.after(time - before.begin, robot.orbit).bodies if body.name in attached
    ]
    left = [body for body in after.query.scene.bodies if body.name in goal.release]
    centre = centre_of_mass(after.robot, q[1])
    parts = momenta_about(centre, robot, q[0], v[0], taken)
    change = momenta_about(centre, after.robot, q[1], v[1], left).sum(axis=0) - parts.sum(axis=0)
    for kind, unit, half in (("linear", "kg m/s", slice(3)), ("angular", "kg m²/s", slice(3, 6))):
        allowed = _MOMENTUM_SHARE * np.linalg.norm(parts[:, half], axis=1).sum() + _MOMENTUM_ROUNDING
        if (size := np.linalg.norm(change[half])) > allowed:
            finding = f"the {kind} momentum changes by {size:.3g} {unit}; the limit is {allowed:.3g}"
            yield Fault("grasp", time, f"{where} {finding}")


def _missing_stops(robot: Robot, query: Query, trajectory: Trajectory, legs: Sequence[Leg]) -> Iterator[Fault]:
    if (given := len(trajectory.arrivals)) != len(query.via) and query.via:
        yield Fault("goal", 0.0, f"the trajectory has {given} arrivals for {len(query.via)} goals on the way")
    if finding := missing_stop(robot, query, legs):
        yield Fault("rest" if legs[-1].phase.goal.ends_at_rest else "grasp", legs[-1].begin, finding)


def _sum(values: Sequence[float | None]) -> float | None:
    return None if None in values else sum(value or 0.0 for value in values)
