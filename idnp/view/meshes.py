"""Shapes as the triangles and lines that the page draws."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
import trimesh

from idnp.arrays import Array, Indices
from idnp.model.shapes import Box, Cylinder, Mesh, PointCloud, Shape, Sphere

_SIDES = 40
_MOST_POINTS = 200_000  # of a cloud; a denser one is thinned
_CREASE = 0.5  # rad between two faces, above which their edge is drawn


class Drawing(NamedTuple):
    """`vertices` (n, 3), the `faces` (m, 3) that index them, and the ends (k, 2, 3) of the lines of its outline.

    Vertices without faces are a cloud.
    """

    vertices: Array
    faces: Indices
    edges: Array


def drawing_of(shape: Shape, *, hull: bool = False) -> tuple[Drawing, Array]:
    """A drawing and its scale (3,). Primitives of one kind share theirs. `hull` draws a mesh as its convex hull."""
    if isinstance(shape, Box):
        return _unit(Box), np.array(shape.size)
    if isinstance(shape, Sphere):
        return _unit(Sphere), np.full(3, shape.radius)
    if isinstance(shape, Cylinder):
        return _unit(Cylinder), np.array([shape.radius, shape.radius, shape.length])
    if isinstance(shape, PointCloud):
        drawn = np.random.default_rng(0).permutation(len(shape.points))[:_MOST_POINTS]
        return lines(np.empty((0, 2, 3)))._replace(vertices=shape.points[drawn]), np.ones(3)
    return _of_mesh(shape, hull), np.ones(3)


def lines(ends: Array) -> Drawing:
    """Only the lines with these ends (k, 2, 3)."""
    return Drawing(np.empty((0, 3)), np.empty((0, 3), int), ends)


DOT = lines(np.zeros((1, 2, 3)))
TRIAD = lines(np.stack([np.zeros((3, 3)), np.eye(3)], axis=1))


def cone(angle: float) -> Drawing:
    """The directions at `angle` from the z axis, one metre long."""
    turns = np.linspace(0, 2 * np.pi, _SIDES + 1)
    rim = np.column_stack([np.sin(angle) * np.cos(turns), np.sin(angle) * np.sin(turns), np.cos(angle) + 0 * turns])
    vertices = np.vstack([np.zeros(3), rim])
    sides = np.arange(1, _SIDES + 1)
    faces = np.column_stack([0 * sides, sides, sides + 1])
    return Drawing(vertices, faces, vertices[np.vstack([faces[:, 1:], faces[:: _SIDES // 4, :2]])])


def box_edges(corners: Array) -> Array:
    """The ends (k, 2, 3) of the edges of boxes with these least and greatest corners (boxes, 2, 3), each once."""
    ends = np.where(_unit(Box).edges > 0, corners[:, None, 1:], corners[:, None, :1])
    return np.unique(np.sort(ends.reshape(-1, 2, 3), axis=1), axis=0)


@cache
def _unit(kind: type) -> Drawing:
    if kind is Sphere:
        ball = trimesh.creation.icosphere(3)
        return Drawing(ball.vertices, ball.faces, np.empty((0, 2, 3)))
    return _outlined(trimesh.creation.box() if kind is Box else trimesh.creation.cylinder(1, 1, sections=_SIDES))


def _of_mesh(shape: Mesh, hull: bool) -> Drawing:
    mesh = trimesh.Trimesh(shape.vertices, shape.faces)
    has_volume = np.linalg.matrix_rank(shape.vertices - shape.vertices[0], tol=1e-9) == 3
    return _outlined(mesh.convex_hull if hull and has_volume else mesh)


def _outlined(mesh: trimesh.Trimesh) -> Drawing:
    edges, uses = np.unique(mesh.edges_sorted, axis=0, return_counts=True)
    outline = np.vstack([edges[uses != 2], mesh.face_adjacency_edges[mesh.face_adjacency_angles > _CREASE]])
    return Drawing(mesh.vertices, mesh.faces, mesh.vertices[outline])
