"""The papers' parameters, what follows from a problem, and what the methods cannot take."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import MISSING, dataclass, fields
from typing import Any

import numpy as np

from idnp.arrays import Array
from idnp.baselines.penalty import tips
from idnp.baselines.sweep import Controls
from idnp.errors import InputError
from idnp.geometry.layout import world_extents
from idnp.geometry.scene import Scene
from idnp.model.actuation import Actuation, BaseMode
from idnp.model.environment import Environment
from idnp.planning.task import Task
from idnp.problem.goal import Goal
from idnp.problem.query import Objective, Query

_TOP_SPEED = 1.25  # workspace lengths in the longest duration: the paper's 0.04 m/s, for 16 m and 500 s

# What the methods know. Anything else that a query holds is refused, so a new feature is never ignored in silence.
_KINDS = {"position", "velocity", "acceleration", "effort", "base_speed", "base_rate"}  # of the robot's own limits
_KNOWN_FIELDS: dict[type, set[str]] = {
    Query: {"name", "start", "goal", "scene", "min_duration", "max_duration", "objective"}
    | {"pointing", "approach", "drift", "constraints"},  # these are judged by their kinds
    Goal: {"tip_position", "tip_rpy", "positions", "tolerance", "angle_tolerance"},
    Scene: {"obstacles", "keep_in", "margin", "self_margin"},
    Objective: {"effort", "time"},
    Actuation: {"mode"},
    Environment: {"gravity", "mean_motion"},
}
_WORDS = {"orbit": "an orbit"}


@dataclass(frozen=True)
class Settings:
    """The defaults are those of the 2024 paper's experiment."""

    nodes: int = 10  # along each axis of the first grid
    speeds: int = 10  # along each axis
    steps: int = 10
    stages: int = 20  # M
    penalty: float = 40.0  # ρ
    mayer: float = 1000.0
    nearness: float = 1.0  # ρ1
    clearance: float = 1.0  # ρ2
    intervals: int = 200  # N
    iterations: int = 15
    charge_by_step: bool = False  # whether a stage costs ρ h P or, as in the published counts, ρ P
    learn: bool = True  # whether step 5 runs
    pull: float = 0.0  # the weight in step 3 of the squared distance from the lifted configurations; the paper has 0
    clearance_cap: float = 0.5  # of the robot's span; the paper has none


def refuse_unsupported(task: Task) -> None:
    """Raise `InputError` for a query that is outside the papers' class of problems."""
    query = task.query
    robot = task.robot
    lacks = {
        "a finite longest duration": not math.isfinite(query.max_duration),
        "a goal that gives the tip's position or every joint's": (
            query.goal.tip_position is None and len(query.goal.positions) < robot.size
        ),
        "obstacles that stand still": query.scene.moves,
        "a base that is actuated or fixed": robot.base not in (BaseMode.ACTUATED, BaseMode.FIXED),
    }
    rules = list(query.rules.values())
    for each in task.resolved.constraints:
        if each.kind not in _KINDS or any(each.constraint is rule for rule in rules):
            lacks[f"a query without {each.kind.replace('constraint', 'its own')} constraints"] = True
    for value in (query, query.goal, query.scene, query.objective, robot.actuation, robot.environment):
        for name in _unknown_fields(value):
            lacks[f"a problem without {_WORDS.get(name, name)}"] = True
    if needs := [need for need, lacking in lacks.items() if lacking]:
        raise InputError(f"the published methods need {' and '.join(needs)}; the method idnp does not")


def _unknown_fields(value: Any) -> Iterator[str]:
    """The fields of a dataclass that the methods do not read, and that differ from their defaults."""
    known = next(names for kind, names in _KNOWN_FIELDS.items() if isinstance(value, kind))
    for field in fields(value):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if field.name not in known and getattr(value, field.name) != default:
            yield field.name


def goal_ball(task: Task) -> tuple[Array, float]:
    """The centre (3,) and radius of the tip's goal."""
    goal = task.query.goal
    if goal.tip_position is None:
        return tips(task, task.robot.vector(goal.positions)[None])[0], 0.0
    return np.array(goal.tip_position, float), goal.tolerance


def workspace(task: Task) -> tuple[Array, Array]:
    """The corners of W: the base's bounds as in the paper, or without them a box about start, goal and obstacles."""
    goal = goal_ball(task)[0]
    start = tips(task, task.start[:1])[0]
    if not task.robot.base_size:
        origin = task.robot.bodies[0].X_PB[:3, 3]
        reach = max(task.span, *np.abs(start - origin), *np.abs(goal - origin))
        return origin - reach, origin + reach
    centres = task.field.X_WS[:, :3, 3]
    extents = world_extents(task.field.pieces, task.field.X_WS)
    held = np.vstack([start, goal, centres - extents, centres + extents])
    limits = task.robot.limits
    lower = np.where(np.isfinite(limits.lower[:3]), limits.lower[:3], held.min(axis=0) - 2 * task.span)
    upper = np.where(np.isfinite(limits.upper[:3]), limits.upper[:3], held.max(axis=0) + 2 * task.span)
    lower = np.minimum(lower, goal)
    upper = np.maximum(upper, goal)
    lacking = np.maximum(task.span - (upper - lower), 0.0)
    return lower - lacking / 2, upper + lacking / 2


def controls_of(task: Task, settings: Settings, length: float) -> Controls:
    """The control grid for a workspace whose longest side has this length."""
    query = task.query
    top_speed = _TOP_SPEED * length / query.max_duration
    steps = np.linspace(query.min_duration, query.max_duration, settings.steps) / settings.stages
    factors = steps if settings.charge_by_step else np.ones(len(steps))
    return Controls(np.linspace(-top_speed, top_speed, settings.speeds), steps, factors)
