"""Polygons as triangles. A fan would cover the notch of a concave one, and so close an opening."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from idnp.arrays import Array


def triangulated(vertices: Array, polygons: Iterable[Sequence[int]]) -> Array:
    """The corners (m, 3, 3) of triangles that cover the polygons, each of which indexes three or more `vertices`."""
    by_size = defaultdict(list)
    for polygon in polygons:
        by_size[len(polygon)].append(polygon)
    pieces = [np.empty((0, 3, 3))]
    for size, group in by_size.items():
        corners = vertices[np.array(group)]
        fans = corners[:, [[0, k, k + 1] for k in range(1, size - 1)]]
        areas = np.cross(fans[:, :, 1] - fans[:, :, 0], fans[:, :, 2] - fans[:, :, 0])
        normals = areas.sum(axis=1)
        folded = (np.einsum("pti,pi->pt", areas, normals) < 0).any(axis=1)
        pieces.append(fans[~folded].reshape(-1, 3, 3))
        pieces += [np.array([*_ears(*polygon)]) for polygon in zip(corners[folded], normals[folded], strict=True)]
    return np.concatenate(pieces)


def _ears(corners: Array, normal: Array) -> Iterator[Array]:
    """Cut off convex corners that hold no other corner. What is left of a polygon that crosses itself is fanned."""
    misses = 0
    while len(corners) > 3 and misses < len(corners):
        ear, rest = corners[:3], corners[3:]
        inward = np.cross(normal, np.roll(ear, -1, axis=0) - ear)
        others = rest[(rest[:, None] != ear).any(axis=2).all(axis=1)]
        held = (np.einsum("kei,ei->ke", others[:, None] - ear, inward) >= 0).all(axis=1).any()
        if (ear[2] - ear[0]) @ inward[0] > 0 and not held:
            yield ear
            corners, misses = np.vstack([corners[2:], corners[:1]]), 0
        else:
            corners, misses = np.roll(corners, -1, axis=0), misses + 1
    yield from (corners[[0, k, k + 1]] for k in range(1, len(corners) - 1))
