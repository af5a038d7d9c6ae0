"""Whether a point lies in the solid that a mesh encloses. Distances to its triangles cannot tell."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.model.rotations import rotation_from_rpy
from idnp.model.shapes import Mesh
from idnp.numerics.spatial import components

_ASKEW = rotation_from_rpy((0.7390851332, 0.5671432904, 1.2020569032))  # so that rays miss the edges of tidy meshes
_MANY = 50_000  # triangles, from which it takes too long to find the closed surfaces without need
_WELD = 1e-7  # of the mesh's size: vertices that round to the same multiple of this are one


class _Shells(NamedTuple):
    """The triangles (k, 3, 3) of closed surfaces in the askew frame, with their least and greatest corners (3, k).

    `shell` (k,) numbers the surfaces, and `oriented` says of each whether its triangles agree on which side is out.
    """

    triangles: Array
    lower: Array
    upper: Array
    shell: Indices
    oriented: Mask


def encloses(mesh: Mesh, point: Array) -> bool:
    """Whether a point (3,) in the mesh's frame is inside its closed surfaces. An inward-facing one is a cavity."""
    least, greatest = _box_of(mesh)
    if (point < least).any() or (point > greatest).any():
        return False
    if len(mesh.faces) > _MANY and _sees_out(mesh, point):
        return False
    shells = _shells_of(mesh)
    x, y, z = _ASKEW @ point
    lower = shells.lower
    upper = shells.upper
    near = np.flatnonzero((lower[0] <= x) & (x <= upper[0]) & (lower[1] <= y) & (y <= upper[1]) & (z <= upper[2]))
    corners = shells.triangles[near] - (x, y, z)
    ahead = np.roll(corners, -1, axis=1)
    behind = np.roll(corners, 1, axis=1)
    areas = ahead[..., 0] * behind[..., 1] - ahead[..., 1] * behind[..., 0]
    facing = (areas > 0).all(axis=1).astype(int) - (areas < 0).all(axis=1)
    above = facing * np.sum(areas * corners[..., 2], axis=1) > 0
    crossings = np.bincount(shells.shell[near], facing * above, len(shells.oriented))
    return bool(crossings[shells.oriented].sum() != 0 or (crossings[~shells.oriented] % 2).any())


def _sees_out(mesh: Mesh, point: Array) -> bool:
    """Whether a ray from a point along an axis meets no triangle's box. Then no surface can enclose the point."""
    sides = np.packbits(np.hstack([mesh.vertices >= point, mesh.vertices <= point]), axis=1, bitorder="little")[:, 0]
    a, b, c = sides.take(mesh.faces).T
    reached = np.flatnonzero(np.bincount(a | b | c))  # a box meets a ray if it has all six bits but one, the ray's back
    return any(((reached | 1 << back) != 0b111111).all() for back in range(6))


@lru_cache(maxsize=64)
def _box_of(mesh: Mesh) -> tuple[Array, Array]:
    return mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)


@lru_cache(maxsize=64)
def _shells_of(mesh: Mesh) -> _Shells:
    cell = _WELD * (np.ptp(mesh.vertices, axis=0).max() or 1.0)
    _, kept, welded = np.unique(np.round(mesh.vertices / cell) + 0.0, axis=0, return_index=True, return_inverse=True)
    corners = welded.ravel()[mesh.faces]
    faces = _without_sheets(corners[(corners != np.roll(corners, 1, axis=1)).all(axis=1)])
    edges, uses = _edges(faces)
    shell = _patches(edges, uses[edges] > 0)
    balance = np.bincount(edges.ravel(), np.sign(faces - np.roll(faces, 1, axis=1)).ravel())
    oriented = np.bincount(shell, (balance[edges] != 0).any(axis=1)) == 0
    triangles = (mesh.vertices[kept] @ _ASKEW.T)[faces]
    return _Shells(triangles, triangles.min(axis=1).T.copy(), triangles.max(axis=1).T.copy(), shell, oriented)


def _without_sheets(faces: Indices) -> Indices:
    """The faces that are left once every patch with a free edge is taken away."""
    while True:
        edges, uses = _edges(faces)
        free = (uses[edges] == 1).any(axis=1)
        if not free.any():
            return faces
        patch = _patches(edges, uses[edges] == 2)
        faces = faces[~np.isin(patch, patch[free])]


def _edges(faces: Indices) -> tuple[Indices, Indices]:
    """The numbers (k, 3) of each face's edges, and how many faces use each edge."""
    ends = np.sort([faces, np.roll(faces, 1, axis=1)], axis=0).astype(np.int64)
    _, edges, uses = np.unique((ends[0] << 32 | ends[1]).ravel(), return_inverse=True, return_counts=True)
    return edges.reshape(-1, 3), uses


def _patches(edges: Indices, joins: Mask) -> Indices:
    """For each face, the number of the patch that it forms with its neighbours across the edges in `joins`."""
    return components(np.nonzero(joins)[0], len(edges) + edges[joins], 4 * len(edges))[: len(edges)]
