"""Show what a problem file says, and whether its queries can be planned."""

from __future__ import annotations

import argparse
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import fields
from typing import TYPE_CHECKING

from idnp.cli import inputs
from idnp.cli.output import say
from idnp.errors import InputError

if TYPE_CHECKING:
    from idnp.model.robot import Robot
    from idnp.problem.query import Problem, Query

_HEADINGS = {"lower": "min", "upper": "max"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `idnp check`."""
    inputs.add_problem(parser)


def run(arguments: argparse.Namespace) -> int:
    """Return 0 if the planner would take every query, and 1 if it would refuse some."""
    from idnp.cli.check_flight import flight_facts, print_actuators, print_bodies, print_stops
    from idnp.cli.terminal import print_table
    from idnp.model.config import JointLimits

    problem = inputs.load_and_warn(arguments.problem, visuals=True)
    robot = problem.robot
    limits = problem.robot.limits
    say(*_facts(problem), *flight_facts(problem), "")
    print_actuators(problem)
    kinds = {_HEADINGS.get(kind.name, kind.name): getattr(limits, kind.name) for kind in fields(JointLimits)}
    rows = zip(robot.joint_names, *(map(_bound, bounds) for bounds in kinds.values()), strict=True)
    print_table(["joint", *kinds], rows)
    print_bodies(problem)
    print_stops(problem)
    if exempt := _exempt_pairs(problem):
        print_table(["not checked", "against", "because"], exempt)
    refusals = [_refusal(robot, query) for query in problem.queries]
    print_table(
        ["query", "obstacles", "clearance at the start", "verdict"],
        (
            [query.name, len(query.scene.obstacles), _clearance(robot, query), refusal or "ok"]
            for query, refusal in zip(problem.queries, refusals, strict=True)
        ),
    )
    print(f"{refusals.count('')} of {len(refusals)} queries pass; warnings: {len(problem.warnings)}")
    return int(any(refusals))


def _facts(problem: Problem) -> Iterator[str]:
    from idnp.geometry.pairs import pairs_of

    robot = problem.robot
    scene = problem.scene
    limits = problem.robot.limits
    yield f"robot:  {robot.name}, {robot.mass:.6g} kg, base {robot.base.value}, tip {robot.tip_link}"
    if robot.base_size and min(limits.base_speed, limits.base_rate, limits.base_force) < math.inf:
        norms = (
            ("speed", limits.base_speed, "m/s"),
            ("rate", limits.base_rate, "rad/s"),
            ("force", limits.base_force, "N"),
        )
        stated = (f"{name} limit {value:g} {unit}" for name, value, unit in norms if value < math.inf)
        yield f"base:   {', '.join(stated)}"
    pairs = pairs_of(robot, scene).own
    yield f"shapes: {_census(part.shape for part in robot.parts)}; self-collision pairs: {len(pairs)}"
    yield (
        f"scene:  obstacles: {_census(obstacle.shape for obstacle in scene.obstacles)}; "
        f"free bodies: {len(scene.bodies)}; keep-in zones: {len(scene.keep_in)}; "
        f"margin {scene.margin:g} m{'' if scene.self_margin is None else f', from itself {scene.self_margin:g} m'}; "
        f"gravity {list(robot.gravity)}"
    )


def _exempt_pairs(problem: Problem) -> list[tuple[str, str, str]]:
    """Those of every query. The queries' own obstacles that share a name are listed once."""
    from idnp.geometry.pairs import exemptions

    scenes = {id(query.scene): query.scene for query in problem.queries}.values()
    return list(dict.fromkeys(pair for scene in scenes for pair in exemptions(problem.robot, scene)))


def _census(shapes: Iterable[object]) -> str:
    counts = Counter(type(shape).__name__.lower().replace("pointcloud", "scan") for shape in shapes)
    return ", ".join(f"{count} × {kind}" for kind, count in sorted(counts.items())) or "none"


def _bound(value: float) -> str:
    return f"{value:.6g}" if math.isfinite(value) else "-"


def _refusal(robot: Robot, query: Query) -> str:
    from idnp.problem.admission import admit

    try:
        admit(robot, query)
    except InputError as error:
        return f"{error.status.value}: {error}"
    return ""


def _clearance(robot: Robot, query: Query) -> str:
    from idnp.geometry.proximity import Proximity

    if query.start.seat:
        from idnp.problem.phases import Course

        course = Course(robot, query)
        robot = course.asked(course.phases[:1], query.start, 0.0)[0]
    gap = Proximity(robot, query.scene).nearest(robot.vector(query.start.positions))
    if gap is None:
        return "-"
    inside = ", inside the margin" if 0 < gap.distance < gap.margin else ""
    return f"{gap.distance:.4g} m ({' and '.join(gap.names)}{inside})"
