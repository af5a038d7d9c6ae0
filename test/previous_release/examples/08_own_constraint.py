"""Write a rule of your own. It is planned for and proven like those that are built in."""

import math
from dataclasses import dataclass, replace

import idnp


@dataclass(frozen=True)
class SlowNearCrew(idnp.Constraint):
    """The tool's speed stays under `speed` + `slope` × its distance from where an astronaut works."""

    place: tuple[float, float, float]
    speed: float
    slope: float

    kind = "crew"

    def expression(self, robot):
        position, velocity = robot.pose("tcp")[1], robot.twist("tcp")[0]
        distance = sum((position[k] - self.place[k]) ** 2 for k in range(3)) ** 0.5
        return (velocity / (self.speed + self.slope * distance)).T  # a row of several columns: its norm is bounded

    def bounds(self, robot):
        return -math.inf, 1.0

    def label(self, robot, row):
        return "the tool's share of the speed that is allowed near the crew"


robot = idnp.load_problem(idnp.example_problem()).robot
free = idnp.Query(idnp.State({"base_z": 2}), idnp.Goal(tip_position=(7, 0, 2)), max_duration=150)
careful = replace(free, constraints=(SlowNearCrew(place=(4, 0.5, 2), speed=0.02, slope=0.02),))

planner = idnp.Planner(robot)
trajectories = {}
for name, query in {"without the rule": free, "with the rule": careful}.items():
    plan = planner.plan(query)
    if plan.trajectory is None:
        raise SystemExit(f"{plan.status.value}: {plan.message}")
    trajectories[name], verdict = plan.trajectory, idnp.verify(robot, careful, plan.trajectory)
    print(f"planned {name}:", "proven at every instant" if verdict.ok else verdict.faults[0].message)
