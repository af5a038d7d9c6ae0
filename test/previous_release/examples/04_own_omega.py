"""Choose Ω, the map from a configuration to the small space in which the planner searches for a route."""

import idnp


def tip_position(kinematics):
    """The paper's choice. An Ω gives 1 to 4 CasADi expressions, in metres or scaled like them."""
    _, position = kinematics.pose("tcp")
    return position


def bus_in_the_plane(kinematics):
    """The example's walls span all of y, so the bus's x and z say enough, and the grid is much smaller."""
    _, position = kinematics.pose("bus")
    return position[[0, 2]]


problem = idnp.load_problem(idnp.example_problem())
for omega in (tip_position, bus_in_the_plane):
    plan = idnp.Planner(problem.robot, omega=omega).plan(problem.queries[0])
    if not plan.solved:
        raise SystemExit(f"{plan.status.value}: {plan.message}")
    dimensions = plan.history[-1].waypoints.shape[1]
    print(f"{omega.__name__}: searched in {dimensions} dimensions, cost {plan.cost:.3g}")
