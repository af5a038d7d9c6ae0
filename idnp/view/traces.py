"""Quantities over time with their bounds: a row of any constraint, a thrust, or a wheel's torque or momentum."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from idnp.arrays import Array, Mask
from idnp.model.actuation import BaseMode
from idnp.model.robot import JointKind, Robot
from idnp.problem.constraints.approach import Approach
from idnp.problem.constraints.drift import Drift
from idnp.problem.constraints.limits import BaseForceLimit, EffortLimit, JointLimit, VelocityLimit
from idnp.problem.constraints.pointing import Pointing
from idnp.problem.constraints.resolved import ResolvedConstraint
from idnp.problem.constraints.straight import Straight
from idnp.problem.legs import Leg
from idnp.problem.query import Query
from idnp.problem.readings import Reading, readings
from idnp.problem.resolved_query import ResolvedQuery
from idnp.verification.verifier import Verifier
from idnp.view.samples import Samples, Span, rows_in

THRUST = "Thrust"
IMPULSE = "Impulse used"
PASSIVE_SAFETY = "Passive safety"
_ROWS_APART = 3  # a constraint with more rows has them all in one plot
# Nicer words, where there are any. A kind that is not listed is plotted under its own.
_TITLES = {
    "Attitude position": "Attitude",
    "Attitude velocity": "Attitude rate",
    "Base effort": "Base force",
    "Attitude effort": "Base torque",
    "Joint effort": "Joint torque",
    "Slide effort": "Slide force",
    "base_speed": "Base speed",
    "base_rate": "Base rate",
    "base_force": "Total force",
}


class Trace(NamedTuple):
    """`values` (m,) are NaN where the rule does not hold. `scale` is a large change in them: see `Constraint.scale`.

    Traces with one `title` share a plot, in which each has its `name`. `label` names it anywhere, and `kind` is that of
    its faults. A trace `is_rule` if it is the query's, and no limit of the robot.
    """

    title: str
    name: str
    label: str
    unit: str
    values: Array
    lower: float = -math.inf
    upper: float = math.inf
    scale: float = 1.0
    kind: str = ""
    is_rule: bool = False

    @property
    def shares(self) -> Array:
        """See `Reading.shares`."""
        return Reading(*self[2:8]).shares

    @property
    def is_broken(self) -> Mask:
        """See `Reading.is_broken`."""
        return Reading(*self[2:8]).is_broken


def resolved_leg(verifier: Verifier, leg: Leg) -> ResolvedQuery:
    """A leg's query, for the verifier of its robot."""
    return ResolvedQuery(verifier.of(leg.robot).symbols, leg.query)


def rules_on(resolved: ResolvedQuery, leg: Leg) -> Iterator[tuple[ResolvedConstraint, Span, bool]]:
    """Each constraint of a leg, its window on the leg's clock, and whether it is one of the robot's own limits."""
    limits = len(resolved.constraints) - len(resolved.query.rules)
    yield from ((rule, rule.window, index < limits) for index, rule in enumerate(resolved.constraints))
    ends = [arrival + goal.hold for arrival, goal in zip(leg.trajectory.arrivals, leg.query.via, strict=False)]
    for goal, first, last in zip(resolved.goals, [0.0, *ends], [*ends, math.inf], strict=False):
        yield from ((rule, (max(first, rule.window[0]), min(last, rule.window[1])), False) for rule in goal.rules)


def traces_of(samples: Samples, query: Query, verifier: Verifier, orders: int = 4) -> list[Trace]:
    """Every actuator, and every constraint that reads at most `orders` of q, q', q'' and q'''.

    Velocities and efforts come with or without a limit. A rule that several phases have is one trace.
    """
    traces: dict[tuple[str, str, float, float], list[Trace]] = {}
    forces = []
    for leg, rows in samples.legs:
        resolved = resolved_leg(verifier, leg)
        states = samples.states[rows]
        times = (samples.times[rows] - leg.begin).clip(0, leg.trajectory.duration)
        for trace, part in _of_rules(resolved, leg, states, times, orders):
            namesakes = traces.setdefault((trace.title, trace.label, trace.lower, trace.upper), [])
            whole = next((each for each in namesakes if np.isnan(each.values[rows][part][1:]).all()), None)
            if whole is None:
                whole = trace._replace(values=np.full(len(samples.times), np.nan))
                namesakes.append(whole)
            whole.values[rows][part] = trace.values
        if _counts_force(resolved):
            force = BaseForceLimit(resolved.limits).resolved(resolved.symbols)
            forces.append(force.values(states, times, resolved.motions))
    found = [trace for namesakes in traces.values() for trace in namesakes if not np.isnan(trace.values).all()]
    return [*_of_actuators(samples, query, np.vstack(forces) if forces else samples.thrusts), *found]


def _of_rules(
    resolved: ResolvedQuery, leg: Leg, states: Array, times: Array, orders: int
) -> Iterator[tuple[Trace, slice]]:
    rules = list(rules_on(resolved, leg))
    always = [VelocityLimit(resolved.limits), *[EffortLimit(resolved.limits)] * (resolved.robot.mass > 0)]
    present = {type(rule.constraint) for rule, _, _ in rules}
    rules += [(each.resolved(resolved.symbols), (0.0, math.inf), True) for each in always if type(each) not in present]
    for rule, window, is_limit in sorted(rules, key=lambda each: isinstance(each[0].constraint, JointLimit)):
        part = rows_in(times, window)
        if rule.orders > orders or not len(times[part]):
            continue
        rows = enumerate(readings(rule, resolved.symbols, states[part], times[part], resolved.motions))
        found = [_trace(rule, row, reading, not is_limit) for row, reading in rows]
        is_always = isinstance(rule.constraint, (Approach, *map(type, always)))
        plotted = {trace.title for trace in found if is_always or _is_bounded(trace)}
        yield from ((trace, part) for trace in found if trace.title in plotted)


def _counts_force(resolved: ResolvedQuery) -> bool:
    """Whether the impulse matters, and is that of the base's force."""
    robot = resolved.robot
    matters = bool(robot.orbit or resolved.query.objective.fuel)
    return matters and robot.base is BaseMode.ACTUATED and not robot.actuation.thrusters


def _is_bounded(trace: Trace) -> bool:
    return math.isfinite(trace.lower) or math.isfinite(trace.upper)


def _trace(resolved: ResolvedConstraint, row: int, reading: Reading, is_rule: bool) -> Trace:
    robot = resolved.robot
    rule = resolved.constraint
    kind = resolved.kind
    label = reading.label
    title = _TITLES.get(label, label if resolved.rows <= _ROWS_APART else type(rule).__name__)
    trace = Trace(title[:1].upper() + title[1:], label, *reading, kind, is_rule)
    if isinstance(rule, JointLimit) and resolved.rows == robot.size:
        subject, unit = _measure(robot, row, kind, resolved.orders)
        title = _TITLES.get(f"{subject} {kind}", f"{subject} {kind}")
        return trace._replace(title=title, name=robot.joint_names[row], unit=unit)
    if isinstance(rule, Pointing):
        return trace._replace(title="Pointing", name=f"{rule.link} ({', '.join(f'{each:.2g}' for each in rule.axis)})")
    if isinstance(rule, Drift):
        return trace._replace(title=PASSIVE_SAFETY, name=f"coast from {rule.body}")
    if isinstance(rule, Approach):
        title, name = (("Room in the corridor", "room in corridor"), ("Tip speed in the corridor", "tip speed"))[row]
        return trace._replace(title=title, name=name)
    if kind == Straight.kind:  # on a later leg it is wrapped
        title, unit = (("Off a seat's line", "m"), ("Turn near a seat", "rad"))[row]
        return trace._replace(title=title, unit=unit, is_rule=False)
    return trace


def _measure(robot: Robot, coordinate: int, kind: str, orders: int) -> tuple[str, str]:
    """What the coordinate's group is called, and the unit of its effort or of the last of `orders` derivatives."""
    slides = any(
        body.kind is JointKind.PRISMATIC and body.joint == robot.joint_names[coordinate] for body in robot.bodies
    )
    subject = (("Joint", "Slide"), ("Attitude", "Base"))[coordinate < robot.base_size][slides]
    return subject, ("N m", "N")[slides] if kind == "effort" else ("rad", "m")[slides] + ("", "/s", "/s²", "/s³")[
        orders - 1
    ]


def _of_actuators(samples: Samples, query: Query, forces: Array) -> Iterator[Trace]:
    """`forces` (m, k) are those whose time integrals add up to the impulse."""
    actuation = samples.robot.actuation
    limits = actuation.max_thrusts(query.failed_thrusters, query.reserve)
    for each, most, values in zip(actuation.thrusters, limits, samples.thrusts.T, strict=False):
        # A thruster that is off, or has failed, is at no limit.
        upper = most if most or values.any() else math.inf
        yield Trace(
            THRUST, each.name, f"the thrust of {each.name}", "N", values, upper=upper, scale=most or each.max_thrust
        )
    if forces.size:
        impulses = cumulative_trapezoid(forces, samples.times, axis=0, initial=0)
        yield Trace(IMPULSE, "so far", "the impulse", "N s", impulses.sum(axis=1))
        if actuation.propellant(impulses[-1]) is not None:
            burnt = np.array([actuation.propellant(row) for row in impulses])
            yield Trace("Propellant used", "so far", "the propellant", "kg", burnt)
    for wheel, torques in zip(actuation.wheels, samples.wheel_torques.T, strict=False):
        momenta = query.start.wheel_momenta.get(wheel.name, 0.0) + cumulative_trapezoid(
            torques, samples.times, initial=0
        )
        for word, unit, values, most in (
            ("torque", "N m", torques, (1 - query.reserve) * wheel.max_torque),
            ("momentum", "N m s", momenta, wheel.max_momentum),
        ):
            yield Trace(f"Wheel {word}", wheel.name, f"the {word} of {wheel.name}", unit, values, -most, most, most)
