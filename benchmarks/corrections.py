"""Captures that are planned again in flight, from their own plan, after the client's rate has changed a little."""

import argparse
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.against import planned, started
from benchmarks.captures import drawn
from benchmarks.harness import hardware, table, timed
from idnp import Planner, example_problem, load_problem

CHANGE = 0.01  # degrees a second


def changed(query, random, rate):
    """The query with its first body's angular velocity changed by `rate` rad/s, in any direction."""
    client, *others = query.scene.bodies
    change = random.normal(size=3)
    client = replace(client, angular_velocity=client.angular_velocity + rate * change / np.linalg.norm(change))
    return replace(query, scene=replace(query.scene, bodies=(client, *others)))


def corrections_of(robot, query, trajectory, instants, random, change=CHANGE):
    """What is left of the query and of its plan, at so many instants up to its hold, with the rate changed."""
    for time in np.linspace(0, trajectory.duration - query.goal.hold, instants) if trajectory else ():
        rest, guess = query.rest(robot, trajectory, time)
        yield changed(rest, random, np.radians(change)), guess


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", nargs="?", type=Path, help="default: draws of the capture example")
    parser.add_argument("--count", type=int, default=20, help="of captures")
    parser.add_argument("--instants", type=int, default=20, help="of each, from its start to that of its hold")
    parser.add_argument("--change", type=float, default=CHANGE, metavar="DEGREES_A_SECOND")
    parser.add_argument("--timeout", type=float, default=10.0)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="whose cold plans of PROBLEM are timed")
    arguments = parser.parse_args(argv)
    if arguments.against and not arguments.problem:
        parser.error("another checkout reads its queries from a file, so give a PROBLEM")
    problem = load_problem(arguments.problem or example_problem("capture"), visuals=False)
    queries = problem.queries[: arguments.count] if arguments.problem else drawn(problem.queries[0], arguments.count)
    planner = Planner(problem.robot)
    planner.warm_up()
    random = np.random.default_rng(0)
    cold = []
    warm = []
    with ExitStack() as stack:
        if arguments.against:
            other = stack.enter_context(started(arguments.against, arguments.problem, arguments.timeout))
        for query in queries:
            earlier, seconds = timed(planner.plan, query, timeout=arguments.timeout)
            cold.append(planned(other, query.name)[0] if arguments.against else seconds.cpu)
            flown = earlier.trajectory
            for rest, guess in corrections_of(
                problem.robot, query, flown, arguments.instants, random, arguments.change
            ):
                plan, seconds = timed(planner.plan, rest, guess=guess, timeout=arguments.timeout)
                is_kept = plan.solved and abs(plan.trajectory.duration - guess.duration) < 1e-6
                warm.append((plan.solved, is_kept, seconds.cpu))
    solved, kept, times = np.transpose(warm)
    row = [len(warm), int(solved.sum()), int(kept.sum()), 1000 * np.median(times), np.median(cold) / np.median(times)]
    print(
        table(
            ["Corrections", "Solved", "With the same arrival", "Median CPU, ms", "Times as fast as a cold plan"], [row]
        )
    )
    print(f"\n{hardware()}")


if __name__ == "__main__":
    main()
