"""Check a trajectory, from this planner or any other, against its problem."""

from __future__ import annotations

import argparse
import math

from idnp.cli import inputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `idnp verify`."""
    inputs.add_problem_and_plan(parser)


def run(arguments: argparse.Namespace) -> int:
    """Return 0 for a valid trajectory, and 1 for one with faults or a plan that has none."""
    problem, query, plan = inputs.load_problem_and_plan(arguments)
    if plan.trajectory is None:
        print(f"{query.name}: the plan holds no trajectory: {plan.status.value}: {plan.message}")
        return 1
    from idnp.verification.verifier import Verifier

    verdict = Verifier(problem.robot).check(query, plan.trajectory)
    for fault in verdict.faults:
        print(f"{fault.kind} at {fault.time:.3f} s: {fault.message}")
    if not verdict.ok:
        print(f"{query.name}: invalid; faults: {len(verdict.faults)}")
        return 1
    clearance = f"at least {verdict.clearance:.4g} m" if math.isfinite(verdict.clearance) else "unbounded"
    print(
        f"{query.name}: valid{', from a start inside the margin' if verdict.recovered else ''}; "
        f"duration {plan.trajectory.duration:.4g} s, clearance {clearance}, cost {verdict.cost:.4g}"
    )
    return 0
