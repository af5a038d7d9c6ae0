"""Scenes of any size for the paper's satellite."""

from dataclasses import replace

import numpy as np

from idnp import Box, Goal, Obstacle, Query, Scene, State, example_problem
from idnp.files.problem import read_problem
from idnp.geometry.build import build_robot

THICKNESS = 0.5  # m, of a wall
SECONDS_PER_METRE = 500 / 16  # of the workspace's length, as in the paper


def satellite_within(half):
    """The paper's satellite, with its base at most `half` (3,) metres from the origin."""
    config = read_problem(example_problem())[0]
    limits = dict(config.limits)
    for joint, most in zip(("base_x", "base_y", "base_z"), half, strict=True):
        limits[joint] = replace(limits[joint], lower=-float(most), upper=float(most))
    return build_robot(replace(config, limits=limits))


def window_queries(half, width, count, seed):
    """Flights from one end of the workspace to the other, each through its own wall at x = 0 with a square window.

    The window, the start and the goal are each anywhere in the middle half of y and z.
    """
    random, queries = np.random.default_rng(seed), []
    for k in range(count):
        window, start, goal = (random.uniform(-0.5, 0.5, (3, 2)) * half[1:]).tolist()
        queries.append(
            Query(
                State(dict(zip(("base_x", "base_y", "base_z"), (-0.75 * half[0], *start), strict=True))),
                Goal((0.75 * half[0], *goal), tolerance=0.1),
                Scene(wall_with_window(window, width, max(half[1:]) + 3.0)),
                max_duration=SECONDS_PER_METRE * 2 * half[0],
                name=f"window_{k}",
            )
        )
    return queries


def with_debris(query, half, count, seed):
    """The query with turned cubes of 0.3 m strewn over the workspace, but not within 2 m of its wall or its ends."""
    random, cubes = np.random.default_rng(seed), []
    ends = np.array([list(query.start.positions.values()), query.goal.tip_position])
    while len(cubes) < count:
        xyz, rpy = random.uniform(-1, 1, 3) * half, random.uniform(-np.pi, np.pi, 3)
        if abs(xyz[0]) > 2 and np.linalg.norm(ends - xyz, axis=1).min() > 2:
            cubes.append(Obstacle(f"cube_{len(cubes)}", Box((0.3, 0.3, 0.3)), xyz, rpy))
    return replace(query, scene=replace(query.scene, obstacles=(*query.scene.obstacles, *cubes)))


def wall_with_window(window, width, edge, thickness=THICKNESS):
    """Four panels at x = 0 that reach `edge` metres out, around a square window whose middle has this y and z."""
    (left, bottom), (right, top) = np.array(window) - width / 2, np.array(window) + width / 2
    panels = {
        "below": (-edge, edge, -edge, bottom),
        "above": (-edge, edge, top, edge),
        "left": (-edge, left, bottom, top),
        "right": (right, edge, bottom, top),
    }
    return tuple(
        Obstacle(name, Box((thickness, y1 - y0, z1 - z0)), (0.0, (y0 + y1) / 2, (z0 + z1) / 2))
        for name, (y0, y1, z0, z1) in panels.items()
    )
