"""Compiled forward kinematics, over the robot's bodies as flat arrays."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices, Vector3
from idnp.model.kinematics import pose_terms
from idnp.model.placement import by_shape
from idnp.model.robot import WORLD, Body, JointKind, Robot
from idnp.numerics.jit import inner_kernel
from idnp.numerics.lanes import add_product, gathered, lane, load, sine, spread, store
from idnp.numerics.references import by_reference
from idnp.numerics.vectors import column, compose, cross, dot, minus, rotated, row

REVOLUTE = JointKind.REVOLUTE.value
PRISMATIC = JointKind.PRISMATIC.value


class Tree(NamedTuple):
    """The fields of `Body`, one row for each body, and its `pose_terms`."""

    parent: Indices
    kind: Indices
    coordinate: Indices
    gain: Array
    offset: Array
    axis: Array
    X_PB: Array
    terms: Array


by_reference(Tree)


@by_shape
@lru_cache(maxsize=8)
def tree_of(robot: Robot) -> Tree:
    """A robot's bodies in the form that kernels read."""
    return tree_of_bodies(robot.bodies)


def tree_of_bodies(bodies: Sequence[Body]) -> Tree:
    """The same for bodies without a robot."""
    whole = {"parent", "kind", "coordinate"}
    fields = (
        np.array([getattr(body, name) for body in bodies], np.int64 if name in whole else np.float64)
        for name in Tree._fields[:-1]
    )
    return Tree._make([*fields, pose_terms(bodies)])


@inner_kernel
def place_bodies(tree: Tree, q: Array, X_WB: Array) -> None:
    """Write the top three rows of each body's world pose at `q` (n,) to `X_WB` (bodies, 4, 4)."""
    for body in range(len(tree.parent)):
        slide = 0.0
        across = 0.0
        versine = 0.0
        terms = tree.terms[body]
        if tree.kind[body] == REVOLUTE or tree.kind[body] == PRISMATIC:
            slide = tree.gain[body] * q[tree.coordinate[body]] + tree.offset[body]
        if tree.kind[body] == REVOLUTE:
            both = sine(spread(slide), gathered(0.0, 0.5, 0.0, 0.0))
            across = lane(both, 0)
            versine = 1 - lane(both, 1)
        for place in range(0, 12, 4):
            slid = add_product(load(terms, place), slide, load(terms, 16 + place))
            turned = add_product(add_product(slid, across, load(terms, 32 + place)), versine, load(terms, 48 + place))
            store(X_WB[body], place, turned)
        if tree.parent[body] != WORLD:
            compose(X_WB[tree.parent[body]], X_WB[body], X_WB[body])


@inner_kernel
def add_gradient(tree: Tree, X_WB: Array, body: int, point: Vector3, direction: Vector3, gradient: Array) -> None:
    """Add to `gradient` (n,) how far a unit of each coordinate moves a body's world `point` along `direction`."""
    while body != WORLD:
        axis = rotated(X_WB[body], row(tree.axis, body))
        if tree.kind[body] == PRISMATIC:
            gradient[tree.coordinate[body]] += tree.gain[body] * dot(axis, direction)
        elif tree.kind[body] == REVOLUTE:
            motion = cross(axis, minus(point, column(X_WB[body], 3)))
            gradient[tree.coordinate[body]] += tree.gain[body] * dot(motion, direction)
        body = tree.parent[body]
