"""Check a trajectory, from this planner or any other, against its problem."""

from __future__ import annotations

import argparse
import math

from idnp.cli import inputs
from idnp.cli.output import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `idnp verify`."""
    inputs.add_problem_and_plan(parser)


def run(arguments: argparse.Namespace) -> int:
    """Return 0 for a valid trajectory, and 1 for one with faults or a plan that has none."""
    problem, query, plan = inputs.load_problem_and_plan(arguments)
    if plan.trajectory is None:
        say(f"{query.name}: the plan holds no trajectory: {plan.status.value}: {plan.message}")
        return 1
    from idnp.verification.verifier import Verifier

    verdict = Verifier(problem.robot).check(query, plan.trajectory)
    for fault in verdict.faults:
        say(f"{fault.kind} at {fault.time:.3f} s: {fault.message}")
    if not verdict.ok:
        say(f"{query.name}: invalid; faults: {len(verdict.faults)}")
        return 1
    clearance = f"at least {verdict.clearance:.4g} m" if math.isfinite(verdict.clearance) else "unbounded"
    figures = [f"duration {plan.trajectory.duration:.4g} s", f"clearance {clearance}", f"cost {verdict.cost:.4g}"]
    if verdict.impulse is not None:
        figures += [f"impulse {verdict.impulse:.4g} N s", f"delta-v {verdict.delta_v:.4g} m/s"]
    if verdict.propellant is not None:
        figures.append(f"propellant {verdict.propellant:.4g} kg")
    start = ", from a start inside the margin or beyond a rule" * verdict.recovered
    say(f"{query.name}: valid{start}; {', '.join(figures)}")
    if not query.goal.ends_at_rest and plan.trajectory.velocities[-1].any():
        company = f", with {query.goal.frame}" if query.goal.frame else ""
        say(f"{query.name}: ends in motion{company}; another plan must take over where it ends")
    return 0
