"""Captures, grasps and detumbles of drawn clients, and each detumble against that of a locked arm."""

import argparse
from dataclasses import replace

import numpy as np

from benchmarks.captures import drawn
from benchmarks.harness import hardware, table, timed
from idnp import Attach, Goal, Planner, State, example_problem, load_problem, verify
from idnp.geometry.pairs import struck_by_plumes
from idnp.model.kinematics import centre_of_mass
from idnp.model.momentum import momentum_matrix
from idnp.model.rotations import rotation_from_rpy
from idnp.problem.legs import legs_of


def from_hold_point(query):
    """The example's mission without its transfer."""
    hold, grasp = query.via
    return replace(query, start=State({**query.start.positions, **hold.positions}), via=[grasp], max_duration=1500)


def with_grasp(query, mass, rate):
    """A capture's query, with a known client of this mass that turns at `rate` °/s, and is grasped and detumbled."""
    (client,) = query.scene.bodies
    spin = np.radians(rate) * np.array(client.angular_velocity) / np.linalg.norm(client.angular_velocity)
    scene = replace(query.scene, bodies=[replace(client, mass=mass, angular_velocity=spin, uncertainty=None)])
    grasp = replace(query.goal, approach=query.approach, attach=[Attach(body=client.name)])
    return replace(query, scene=scene, via=[grasp], goal=Goal(), approach=None, abort=None, max_duration=3000)


def locked_arm(leg, timeout):
    """The impulse of a plan for a leg's first momentum, by a robot whose joints are locked where the leg ends."""
    robot = leg.robot
    flown = leg.trajectory
    locked = robot.replace(locked={name: flown.end.positions[name] for name in robot.joint_names[6:]})
    q = flown.positions[0, :6]
    v = np.linalg.solve(momentum_matrix(locked, q), momentum_matrix(robot, flown.positions[0]) @ flown.velocities[0])
    query = replace(leg.query, start=State(locked.named(q), locked.named(v)), max_duration=flown.duration)
    return Planner(locked).plan(query, timeout=timeout).impulse or np.nan


def at_once(leg):
    """The impulse that takes a leg's first momentum out along its own direction at once, with the arm as it ends.

    Each thruster whose plume misses the payloads may fire, at any thrust.
    """
    robot = leg.robot
    q = leg.trajectory.positions
    momentum = (momentum_matrix(robot, q[0]) @ leg.trajectory.velocities[0]).reshape(2, 3)
    force, torque = -momentum @ rotation_from_rpy(q[0, 3:6])
    torque += np.cross(centre_of_mass(robot, np.append(np.zeros(6), q[-1, 6:])), force)
    payloads = {each.name for each in robot.payloads}
    blocked = {thruster for thruster, link in struck_by_plumes(robot, q[-1]) if link in payloads}
    most = np.array([[0.0 if each.name in blocked else 1e9 for each in robot.thrusters]])
    impulses, lacking = robot.actuation.allocate(np.append(force, torque)[None], most)
    return impulses.sum() if np.abs(lacking).max() < 1e-6 * np.abs(torque).max() else np.inf


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", nargs="?", help="a file of captures; by default, the example with drawn tumbles")
    parser.add_argument("--mass", type=float, default=8000.0, help="of the file's clients, kg")
    parser.add_argument("--rate", type=float, default=3.0, help="of the file's clients, °/s")
    parser.add_argument("--count", type=int, default=20, help="the most queries")
    parser.add_argument("--timeout", type=float, default=30.0)
    arguments = parser.parse_args(argv)
    problem = load_problem(arguments.problem or example_problem("mission"), visuals=False)
    if arguments.problem:
        queries = [with_grasp(each, arguments.mass, arguments.rate) for each in problem.queries[: arguments.count]]
    else:
        queries = list(drawn(from_hold_point(problem.queries[0]), arguments.count))
    planner = Planner(problem.robot)
    planner.warm_up()
    rows = []
    for number, query in enumerate(queries):
        plan, seconds = timed(planner.plan, query, timeout=arguments.timeout)
        figures = ["-"] * 5
        if plan.solved:
            leg = legs_of(problem.robot, query, plan.trajectory)[-1]
            detumble = verify(leg.robot, leg.query, leg.trajectory).impulse
            locked = locked_arm(leg, arguments.timeout)
            figures = [plan.impulse - detumble, detumble, locked, detumble / locked, at_once(leg)]
        rows.append([number, plan.status.value, *figures, seconds.cpu])
    header = ["Query", "Status", "Capture, N s", "Detumble, N s", "Locked arm, N s", "Ratio", "At once, N s", "CPU, s"]
    print(table(header, rows))
    print(f"\n{hardware()}")


if __name__ == "__main__":
    main()
