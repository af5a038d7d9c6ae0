"""One plan draws a battery out of its rack, carries it, and seats it on a client."""

from pathlib import Path

import idnp

problem = idnp.load_problem(Path(__file__).parent / "servicing" / "exchange.yaml")
robot, query = problem.robot, problem.queries[0]
plan = idnp.Planner(robot).plan(query)
if plan.trajectory is None:
    raise SystemExit(f"{plan.status.value}: {plan.message}")
idnp.write_plan(plan, "exchange.json")
picked, placed = plan.trajectory.arrivals
print(f"picked at {picked:.0f} s, placed at {placed:.0f} s, and done at {plan.trajectory.duration:.0f} s")

# The next query starts from the scene as this plan leaves it.
later = query.after(robot, plan.trajectory, idnp.Goal(positions=query.start.positions))
battery = next(obstacle for obstacle in later.scene.obstacles if obstacle.name == "battery")
print("the battery is now at ({:.2f}, {:.2f}, {:.2f})".format(*battery.xyz))

# The same change of hands, without a plan for it.
holder, rest = idnp.attach(robot, query.scene, plan.trajectory.curve(picked), idnp.Attach("battery", mass=60))
print(f"with it, the servicer has {holder.mass:.0f} kg, among {len(rest.obstacles)} obstacles")
