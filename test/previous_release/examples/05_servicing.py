"""Fly past a tumbling target's panels with a camera kept on it, stop, then reach for it with the thrusters off."""

from dataclasses import replace
from pathlib import Path

import idnp

FOLDER = Path(__file__).parent / "servicing"


def solve(problem, query):
    plan = idnp.Planner(problem.robot).plan(query)
    if plan.trajectory is None:
        raise SystemExit(f"{query.name}: {plan.status.value}: {plan.message}")
    idnp.write_view(problem.robot, query, plan, f"{query.name}.html")
    print(
        f"{query.name}: {plan.trajectory.duration:.0f} s, at least {plan.clearance:.3f} m clear; see {query.name}.html"
    )
    return plan.trajectory


approach = idnp.load_problem(FOLDER / "approach.yaml")
flight = solve(approach, approach.queries[0])

# The reach starts where the approach came to rest, and the target has turned meanwhile.
reach = idnp.load_problem(FOLDER / "reach.yaml")
motion = solve(reach, replace(reach.queries[0], start=flight.end, scene=approach.scene.after(flight.duration)))

pitch = reach.robot.index("base_pitch")
print(f"with no thrust, the bus pitched by {motion.positions[-1, pitch] - motion.positions[0, pitch]:.2f} rad")
