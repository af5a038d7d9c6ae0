"""Quantities over time with their bounds: a row of any constraint, a thrust, or a wheel's torque or momentum."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from idnp.arrays import Array, Mask
from idnp.model.actuation import BaseMode
from idnp.model.robot import JointKind, Robot
from idnp.problem.constraints.limits import BaseForceLimit, EffortLimit, JointLimit, VelocityLimit
from idnp.problem.constraints.pointing import Pointing, angle_of
from idnp.problem.constraints.resolved import ResolvedConstraint
from idnp.problem.constraints.straight import Straight
from idnp.problem.goal import Goal
from idnp.problem.query import Query
from idnp.problem.resolved_query import ResolvedQuery
from idnp.verification.verifier import Verifier
from idnp.view.samples import Samples

THRUST = "Thrust"
_ROWS_APART = 3  # a constraint with more rows has them all in one plot
# Nicer words, where there are any. A kind that is not listed is plotted under its own.
_UNITS = {"base_speed": "m/s", "base_rate": "rad/s", "base_force": "N", "drift": "m"}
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
    its faults.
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

    @property
    def shares(self) -> Array:
        """How much of its room each value takes: 1 at a bound, and 0 a `scale` inside it."""
        shares: Array = 1 + np.fmax(self.lower - self.values, self.values - self.upper) / self.scale
        return np.nan_to_num(shares, nan=-math.inf, neginf=-math.inf)

    @property
    def is_broken(self) -> Mask:
        """Where it is out of its bounds by more than rounding."""
        return self.shares > 1 + 1e-6


def traces_of(samples: Samples, query: Query, verifier: Verifier) -> list[Trace]:
    """Every constraint of the query and every actuator. Velocities and efforts come with or without a limit."""
    plain = replace(query, start=replace(query.start, seat=None), via=(), goal=Goal())  # on the plan's clock
    traces: dict[tuple[str, str, float, int], Trace] = {}
    forces = []
    for leg, rows in samples.legs:
        own = replace(plain, constraints=(*query.constraints, *leg.phase.goal.constraints))
        resolved = ResolvedQuery(verifier.of(leg.robot).symbols, own)
        states, times, namesakes = samples.states[rows], samples.times[rows], Counter[tuple[str, str]]()
        for trace in _of_rules(resolved, states, times):
            namesakes[trace.title, trace.label] += 1
            key = trace.title, trace.label, trace.upper, namesakes[trace.title, trace.label]
            blank = np.full(len(samples.times), np.nan)
            whole = traces[key] = trace._replace(values=traces[key].values if key in traces else blank)
            whole.values[rows] = trace.values
        if _counts_force(resolved):
            force = BaseForceLimit(resolved.limits).resolved(resolved.symbols)
            forces.append(force.values(states, times, resolved.motions))
    return [*_of_actuators(samples, resolved, np.vstack(forces) if forces else samples.thrusts), *traces.values()]


def _of_rules(resolved: ResolvedQuery, states: Array, times: Array) -> Iterator[Trace]:
    constraints = list(resolved.constraints)
    always = [VelocityLimit(resolved.limits), *[EffortLimit(resolved.limits)] * (resolved.robot.mass > 0)]
    present = {type(each.constraint) for each in constraints}
    constraints += [each.resolved(resolved.symbols) for each in always if type(each) not in present]
    for each in sorted(constraints, key=lambda each: isinstance(each.constraint, JointLimit)) if len(times) else ():
        values = each.values(states, times, resolved.motions)
        values[(times < each.window[0]) | (times > each.window[1])] = np.nan
        found = list(_of_constraint(each, values))
        plotted = {trace.title for trace in found if type(each.constraint) in map(type, always) or _is_bounded(trace)}
        yield from (trace for trace in found if trace.title in plotted)


def _counts_force(resolved: ResolvedQuery) -> bool:
    """Whether the impulse matters, and is that of the base's force."""
    robot = resolved.robot
    matters = bool(robot.orbit or resolved.query.objective.fuel)
    return matters and robot.base is BaseMode.ACTUATED and not robot.actuation.thrusters


def _is_bounded(trace: Trace) -> bool:
    return math.isfinite(trace.lower) or math.isfinite(trace.upper)


def _of_constraint(resolved: ResolvedConstraint, table: Array) -> Iterator[Trace]:
    robot, rule, kind = resolved.robot, resolved.constraint, resolved.kind
    for row, values in enumerate(table.T):
        label, bounds = resolved.label(row), (resolved.lower[row], resolved.upper[row], resolved.scale[row])
        title = _TITLES.get(label, label if resolved.rows <= _ROWS_APART else type(rule).__name__)
        lower, upper, scale = map(float, bounds)
        trace = Trace(
            title[:1].upper() + title[1:], label, label, _UNITS.get(kind, ""), values, lower, upper, scale, kind
        )
        if isinstance(rule, JointLimit) and resolved.rows == robot.size:
            subject, unit = _measure(robot, row, kind, resolved.orders)
            title = _TITLES.get(f"{subject} {kind}", f"{subject} {kind}")
            trace = trace._replace(title=title, name=robot.joint_names[row], unit=unit)
        elif isinstance(rule, Pointing):  # whose rule is on a chord
            lower, upper = (rule.angle, math.inf) if rule.avoid else (-math.inf, rule.angle)
            name = f"{rule.link} ({', '.join(f'{each:.2g}' for each in rule.axis)})"
            label = f"the angle of {name} from its {'direction' if rule.target is None else 'target'}"
            angles = np.vectorize(angle_of)(values)
            trace = Trace("Pointing", name, label, "rad", angles, lower, upper, rule.angle, kind)
        elif isinstance(rule, Straight):
            title, unit = (("Off a seat's line", "m"), ("Turn near a seat", "rad"))[row]
            trace = trace._replace(title=title, name=rule.link, unit=unit)
        yield trace


def _measure(robot: Robot, coordinate: int, kind: str, orders: int) -> tuple[str, str]:
    """What the coordinate's group is called, and the unit of its effort or of the last of `orders` derivatives."""
    slides = any(
        body.kind is JointKind.PRISMATIC and body.joint == robot.joint_names[coordinate] for body in robot.bodies
    )
    subject = (("Joint", "Slide"), ("Attitude", "Base"))[coordinate < robot.base_size][slides]
    return subject, ("N m", "N")[slides] if kind == "effort" else ("rad", "m")[slides] + ("", "/s", "/s²", "/s³")[
        orders - 1
    ]


def _of_actuators(samples: Samples, resolved: ResolvedQuery, forces: Array) -> Iterator[Trace]:
    """`forces` (m, k) are those whose time integrals add up to the impulse."""
    query, actuation = resolved.query, samples.robot.actuation
    for each, most, values in zip(actuation.thrusters, resolved.max_thrusts, samples.thrusts.T, strict=False):
        # A thruster that is off, or has failed, is at no limit.
        upper = most if most or values.any() else math.inf
        yield Trace(
            THRUST, each.name, f"the thrust of {each.name}", "N", values, upper=upper, scale=most or each.max_thrust
        )
    if forces.size:
        impulses = cumulative_trapezoid(forces, samples.times, axis=0, initial=0)
        yield Trace("Impulse used", "so far", "the impulse", "N s", impulses.sum(axis=1))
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
