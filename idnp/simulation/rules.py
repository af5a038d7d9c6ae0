"""Whether a flight, as flown, kept its cones, its corridor and its passive safety. Needs no MuJoCo."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from idnp.model.robot import Robot
from idnp.model.symbolic import SymbolicRobot
from idnp.problem.constraints.constraint import Constraint
from idnp.problem.constraints.drift import Drift
from idnp.problem.constraints.relative_orbit import OnEllipse
from idnp.problem.query import Query
from idnp.problem.readings import readings
from idnp.problem.trajectory import Trajectory
from idnp.simulation.coasts import least_coast_distance
from idnp.simulation.track import SampledMotion, Track

_STEP = 0.1  # s: a track has a sample this near to where a goal is met

Rules = Mapping[str, tuple[Constraint, tuple[float, float]]]
"""By its place in the query, each rule with the first and the last time at which it holds."""


@dataclass(frozen=True)
class RuleCheck:
    """The `value` of a `quantity` where it came nearest to its `limit`, or went furthest beyond, and the `time` (s).

    `rule` is the rule's place in the query, such as `pointing[0]`.
    """

    rule: str
    quantity: str
    unit: str
    value: float
    limit: float
    time: float
    kept: bool

    def __str__(self) -> str:
        value = f"{self.value:.4g} {self.unit}".rstrip()
        verdict = "kept" if self.kept else "broken"
        return f"{verdict}: {self.quantity} is {value} at {self.time:.1f} s; the limit is {self.limit:g}"


def rules_in_force(query: Query, trajectory: Trajectory) -> Rules:
    """The query's rules all through a trajectory, and each goal's through its phase, as far as that is flown."""
    end = trajectory.duration
    rules = {name: (rule, (0.0, end)) for name, rule in query.rules.items()}
    ends = [arrival + goal.hold for arrival, goal in zip(trajectory.arrivals, query.via, strict=False)]
    for (key, goal), first, last in zip(query.goals.items(), [0.0, *ends], [*ends, end], strict=False):
        rules |= {f"{key}.{name}": (rule, (first, last)) for name, rule in goal.rules.items()}
        if goal.safety_ellipse:
            window = last - goal.hold - _STEP, last + _STEP
            rules[f"{key}.safety_ellipse"] = OnEllipse(goal.safety_ellipse, goal.tolerance), window
    return rules


def check_rules(robot: Robot, rules: Rules, track: Track) -> Iterator[RuleCheck]:
    """Each rule in its window of the track's time, against the true bodies.

    The errors that a drift allows for are those of the flight itself, so none is added. A rule on accelerations is
    left out, since pulses have none to speak of.
    """
    symbols = None
    for name, (rule, (first, last)) in rules.items():
        part = track.between(max(first, rule.window[0]), min(last, rule.window[1]))
        if not len(part.times):
            continue
        if isinstance(rule, Drift):
            yield _of_drift(name, rule, robot, part)
        else:
            symbols = symbols or SymbolicRobot(robot)
            yield from _of_expression(name, rule, symbols, part)


def worst_checks(checks: list[RuleCheck]) -> tuple[RuleCheck, ...]:
    """Of the checks of one quantity on several legs, the worst."""
    worst: dict[tuple[str, str], RuleCheck] = {}
    for check in checks:
        known = worst.setdefault((check.rule, check.quantity), check)
        if _room(check) < _room(known):
            worst[check.rule, check.quantity] = check
    return tuple(worst.values())


def _room(check: RuleCheck) -> float:
    return abs(check.value - check.limit) * (1 if check.kept else -1)


def _of_drift(name: str, rule: Drift, robot: Robot, track: Track) -> RuleCheck:
    least, time = least_coast_distance(track, rule.body, rule.horizon, robot.mass, len(robot.actuation.thrusters))
    return RuleCheck(name, rule.label(robot, 0), "m", least, rule.distance, time, least >= rule.distance)


def _of_expression(name: str, rule: Constraint, symbols: SymbolicRobot, track: Track) -> Iterator[RuleCheck]:
    resolved = rule.resolved(symbols)
    if resolved.orders > track.states.shape[1]:
        return
    motions: Any = {
        body: SampledMotion(track.times, table, track.body_centres[body]) for body, table in track.bodies.items()
    }
    for reading in readings(resolved, symbols, track.states, track.times, motions):
        shares = reading.shares
        if shares.max() == -math.inf:
            continue
        worst = int(shares.argmax())
        value = float(reading.values[worst])
        limit = reading.lower if value - reading.lower < reading.upper - value else reading.upper
        check = RuleCheck(name, reading.label, reading.unit, value, limit, float(track.times[worst]), True)
        yield replace(check, kept=not np.any(reading.is_broken))
