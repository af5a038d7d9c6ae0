"""What `idnp check` shows of the orbit, the free bodies, the thrusters and wheels, and the stops."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from idnp.cli.output import say
from idnp.cli.terminal import figure, print_table
from idnp.geometry.pairs import struck_by_plumes
from idnp.model.epochs import dates
from idnp.model.orbits import EARTH_RADIUS, AnyOrbit, Orbit
from idnp.problem.goal import Goal
from idnp.problem.query import Problem, Query
from idnp.problem.warnings import flight_range

_LISTED = 3  # names of queries in one cell


def flight_facts(problem: Problem) -> Iterator[str]:
    """Lines about each orbit, with the queries that have it for their own."""
    orbits: dict[AnyOrbit, list[Query]] = defaultdict(list)
    for query in problem.queries:
        if orbit := query.orbit or problem.robot.orbit:
            orbits[orbit].append(query)
    for orbit, queries in orbits.items():
        owners = "" if orbit == problem.robot.orbit else f" (in {_some([query.name for query in queries])})"
        period = f"period {math.tau / orbit.mean_motion:.5g} s"
        if isinstance(orbit, Orbit):
            altitude = _altitude(orbit.radius)
            yield f"orbit:  mean motion {orbit.mean_motion:.6g} rad/s, altitude {altitude} km, {period}{owners}"
            reach, duration, miss = min(flight_range(orbit, query) for query in queries)
            yield f"        linear to within {miss:g} m in {duration:.4g} s, up to {reach:.4g} m from the origin"
        else:
            heights = f"{_altitude(orbit.perigee)} by {_altitude(2 * orbit.semi_major_axis - orbit.perigee)} km"
            tilt = f"inclination {math.degrees(orbit.inclination):.4g}°"
            yield f"orbit:  true, {heights}, {tilt}, {period}, {'with' if orbit.j2 else 'without'} J2{owners}"
        if orbit.epoch is not None:
            yield f"        time 0 is {dates(orbit.epoch, [0.0], 3)[0]} UTC"


def _altitude(radius: float) -> str:
    return f"{(radius - EARTH_RADIUS) / 1000:.5g}"


def print_actuators(problem: Problem) -> None:
    """The thrusters and wheels, and what their layout can make: whole, and less each query's failed thrusters."""
    actuation = problem.robot.actuation
    if not actuation.thrusters:
        return
    print_table(
        ["thruster", "xyz", "direction", "max", "plume", "isp"],
        (
            [
                *(each.name, _row(each.xyz), _row(each.direction), figure(each.max_thrust, "N")),
                f"{each.plume.angle:g} rad, {each.plume.length:g} m" if each.plume else "-",
                figure(each.isp, "s"),
            ]
            for each in actuation.thrusters
        ),
    )
    if actuation.wheels:
        print_table(
            ["wheel", "axis", "max torque", "max momentum"],
            (
                [w.name, _row(w.axis), figure(w.max_torque, "N m"), figure(w.max_momentum, "N m s")]
                for w in actuation.wheels
            ),
        )
    failures: dict[tuple[str, ...], list[str]] = defaultdict(list, {(): []})
    for query in problem.queries:
        failures[tuple(sorted(set(query.failed_thrusters)))].append(query.name)
    for failed, names in failures.items():
        lacking = actuation.lacks(actuation.max_thrusts(failed))
        subject = f"without {', '.join(failed)} (in {_some(names)}), the layout" if failed else "the layout"
        verdict = f"lacks a pure {', '.join(lacking)}" if lacking else "can make every force and torque"
        say(f"{subject} {verdict}{' (wheels aside)' if lacking and actuation.wheels else ''}")
    strikes: dict[tuple[str, str], list[str]] = defaultdict(list)
    for query in problem.queries:
        for pair in struck_by_plumes(problem.robot, problem.robot.vector(query.start.positions)):
            strikes[pair].append(query.name)
    payloads = {payload.name for payload in problem.robot.payloads}
    for (thruster, link), names in strikes.items():
        effect = "so it cannot fire there" if link in payloads else "which plans do not avoid"
        say(f"at the start (in {_some(names)}) the plume of {thruster} strikes the robot's own {link}, {effect}")
    say("")


def print_bodies(problem: Problem) -> None:
    """Each free body, with the query that adds it."""
    shared = len(problem.scene.bodies)
    bodies = [("all", body) for body in problem.scene.bodies]
    bodies += [(query.name, body) for query in problem.queries for body in query.scene.bodies[shared:]]
    if bodies:
        print_table(
            ["body", "query", "xyz", "speed", "rate", "shapes"],
            (
                [
                    *(body.name, owner, _row(body.xyz), figure(math.hypot(*body.velocity), "m/s")),
                    *(figure(math.hypot(*body.angular_velocity), "rad/s"), len(body.shapes)),
                ]
                for owner, body in bodies
            ),
        )


def print_stops(problem: Problem) -> None:
    """What changes hands at each stop, and what may touch there."""
    rows = []
    for query in problem.queries:
        for key, goal in {"start": Goal(seat=query.start.seat), **query.goals}.items():
            tip = problem.robot.tip_link
            seat = goal.seat
            deeds = [f"release {name}" for name in goal.release]
            for what in goal.attach:
                mass = next((body.mass for body in query.scene.bodies if body.name == what.body), what.mass)
                deeds.append(f"attach {what.name}{f' ({mass:g} kg)' if mass else ''} to {what.link or tip}")
            touching = "; ".join(" and ".join(pair) for pair in seat.touching) if seat else ""
            offsets = (_row(seat.standoff), _row(seat.retreat or seat.standoff)) if seat else ("-", "-")
            rows += [[query.name, key, "; ".join(deeds) or "-", touching or "-", *offsets]] * goal.is_stop
    if rows:
        print_table(["query", "stop", "payloads", "may touch", "standoff", "retreat"], rows)


def _row(values: Iterable[float]) -> str:
    return " ".join(f"{value:.4g}" for value in values)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:_LISTED]) + (f" and {len(names) - _LISTED} more" if names[_LISTED:] else "")
