"""Fly a plan in MuJoCo, and report the tracking error, the goals met, the rules kept, what was touched and the fuel."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

from idnp.cli import inputs
from idnp.cli.output import say
from idnp.errors import InputError

if TYPE_CHECKING:
    from idnp.problem.goal import Goal
    from idnp.problem.query import Query
    from idnp.simulation.flight import Flight

_LONG_FLIGHT = 1000.0  # s, from which on a log shows the progress too


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `idnp simulate`."""
    inputs.add_problem_and_plan(parser)
    parser.add_argument(
        "--mass-error", type=float, default=0.0, metavar="SHARE", help="0.1: the robot is 10 %% heavier than its model"
    )
    parser.add_argument(
        "--start-offset",
        action="append",
        default=[],
        metavar="JOINT=VALUE",
        help="start this far (m or rad) from where the plan does; may be repeated",
    )
    parser.add_argument(
        "--thrust-error", type=float, default=0.0, metavar="SHARE", help="-0.05: each thrust is 5 %% below its command"
    )
    parser.add_argument(
        "--min-on-time",
        type=float,
        default=0.0,
        metavar="SECONDS",
        help="fire the thrusters in pulses of at least this (default: each one's own min_on_time)",
    )
    parser.add_argument(
        "--open-loop", action="store_true", help="replay the plan's thrusts, with no feedback on the base"
    )


def run(arguments: argparse.Namespace) -> int:
    """Return 0 if the robot meets its goals, keeps its rules, and neither it nor a plume touches anything; else 1."""
    from idnp.cli.terminal import print_table, progress
    from idnp.simulation.flight import simulate
    from idnp.simulation.offsets import parse_offsets

    offset = parse_offsets(arguments.start_offset)
    problem, query, plan = inputs.load_problem_and_plan(arguments)
    if plan.trajectory is None:
        raise InputError(f"{arguments.plan} has nothing to fly, as its status is {plan.status.value}: try `idnp view`")
    options = {name: getattr(arguments, name) for name in ("mass_error", "thrust_error", "min_on_time", "open_loop")}
    duration = plan.trajectory.duration
    with progress("seconds flown", duration, logged=duration >= _LONG_FLIGHT) as reach:
        flight = simulate(problem.robot, query, plan.trajectory, start_offset=offset, on_progress=reach, **options)
    print_table([query.name, "in simulation"], _rows(flight, query, plan.impulse))
    say(_outcome(flight, query.goal))
    return int(not flight.ok)


def _outcome(flight: Flight, goal: Goal) -> str:
    deeds = ["makes contact" if flight.contacts else "touches nothing"]
    deeds += ["fires a plume at something"] * bool(flight.plumes)
    if broken := dict.fromkeys(each.rule for each in flight.rules if not each.kept):
        deeds.append(f"breaks {' and '.join(broken)}")
    if missed := sum(not each.reached for each in flight.via):
        deeds.append(f"misses {missed} of the {len(flight.via)} goals on its way")
    end = flight.arrival
    restless = "come to rest" if goal.ends_at_rest else "match the goal's motion"
    outcome = "ends in the goal" if end.reached else "misses the goal" if end.at_rest else f"does not {restless}"
    return f"the robot {', '.join(deeds)} and {outcome}"


def _rows(flight: Flight, query: Query, planned: float | None) -> Iterator[tuple[str, str]]:
    goal = query.goal
    end = flight.arrival
    yield "flight", f"{flight.time[-1]:.2f} s"
    yield "greatest tip error", f"{flight.max_tip_error:.3g} m"
    yield "greatest base error", f"{flight.max_base_error:.3g} m"
    for number, (via, met) in enumerate(zip(query.via, flight.via, strict=True), 1):
        misses = f"{met.distance:.3g} m, {met.angle:.3g} rad (tolerances {via.tolerance:g}, {via.angle_tolerance:g})"
        yield f"via {number}", f"{'met' if met.reached else 'missed'}: {misses}" + ", too fast" * (not met.at_rest)
    held = f" over the hold of {goal.hold:g} s" if goal.hold else ""
    yield "distance from the goal", f"{end.distance:.3g} m{held} (tolerance {goal.tolerance:g})"
    yield "angle from the goal", f"{end.angle:.3g} rad{held} (tolerance {goal.angle_tolerance:g})"
    if not goal.ends_at_rest:
        yield "motion against the goal", f"{end.speed:.3g} m/s, {end.rate:.3g} rad/s"
    yield "impulse", f"{flight.impulse:.4g} N s" + ("" if planned is None else f" (planned {planned:.4g})")
    yield "by the base's axes", f"{flight.linear_impulse:.4g} N s, {flight.angular_impulse:.4g} N m s"
    if flight.propellant is not None:
        yield "propellant", f"{flight.propellant:.4g} kg"
    yield "at an effort limit", f"{flight.saturated_time:.2f} s"
    yield from ((check.rule, str(check)) for check in flight.rules)
    yield from (("contact", str(contact)) for contact in flight.contacts)
    yield from (("plume", str(hit)) for hit in flight.plumes)
