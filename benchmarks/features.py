"""What moving obstacles and pointing cones cost queries that have none, and queries whose own never matter.

One planner gets the static queries alone. Another gets each of them between its two variants.
"""

from dataclasses import replace

import numpy as np

from benchmarks.harness import chosen, hardware, problem_parser, table, timed
from idnp import Obstacle, Planner, Pointing, Sphere

FAR = Obstacle("far", Sphere(0.1), (0.0, 0.0, 1000.0), velocity=(0.0, 0.0, 0.01))


def with_a_far_mover(query):
    return replace(query, scene=replace(query.scene, obstacles=(*query.scene.obstacles, FAR)))


def with_a_tiny_cone(query, link):
    """The link's x axis must avoid 0.06° about a direction that no scene favours."""
    return replace(query, pointing=(Pointing(link, (1, 0, 0), 1e-3, direction=(0.3, -0.5, 0.81), avoid=True),))


def same_motion(one, other):
    return one.solved and other.solved and np.array_equal(one.trajectory.positions, other.trajectory.positions)


def main(argv=None):
    robot, queries = chosen(problem_parser(__doc__, sample=40).parse_args(argv))
    alone, mixed = Planner(robot), Planner(robot)
    variants = {
        "static, alone": (alone, lambda query: query),
        "with a moving obstacle 1 km away": (mixed, with_a_far_mover),
        "static, between those": (mixed, lambda query: query),
        "with a tiny cone to avoid": (mixed, lambda query: with_a_tiny_cone(query, robot.tip_link)),
    }
    runs = {name: [] for name in variants}
    for query in [queries[0], *queries]:  # the first round loads kernels and prepares the scene, and does not count
        for name, (planner, change) in variants.items():
            runs[name].append(timed(planner.plan, change(query)))
    rows, reference = [], [plan for plan, _ in runs["static, alone"][1:]]
    for name, results in runs.items():
        plans, seconds = zip(*results[1:], strict=True)
        solved, same = sum(plan.solved for plan in plans), sum(map(same_motion, plans, reference))
        rows.append([name, f"{solved} of {len(plans)}", same, np.median([each.cpu for each in seconds])])
    print(table(["Queries", "Solved", "Same plan, bit for bit", "Median CPU, s"], rows))
    print(f"\n{hardware()}")


if __name__ == "__main__":
    main()
