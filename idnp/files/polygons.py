"""Polygons, strips and lines as triangles. A fan would cover the notch of a concave polygon, and close an opening."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from idnp.arrays import Array, Indices
from idnp.model import capacity


def check_count(triangles: int) -> None:
    """Raises `ValueError` for more triangles than a mesh may have."""
    if triangles > capacity.TRIANGLES:
        raise ValueError(f"it has {triangles:,} triangles or more, and the most is {capacity.TRIANGLES:,}")


def corners_at(vertices: Array, indices: Indices) -> Array:
    """`vertices[indices]`. Raises `ValueError` for an index that names no vertex."""
    wrong = indices[(indices < 0) | (indices >= len(vertices))]
    if len(wrong):
        raise ValueError(f"a face names the vertex at index {wrong[0]:,}, and there are {len(vertices):,}")
    corners: Array = vertices[indices]
    return corners


def assembled(kind: str, points: Array) -> Array:
    """The corners (m, 3, 3) of a run of `points` (k, 3) that is drawn as this kind of primitive.

    A line or a point becomes a triangle with repeated corners, so that a wire is still something to keep clear of.
    """
    step, size = {"points": (1, 1), "lines": (2, 2), "triangles": (3, 3), "polyline": (1, 2)}.get(kind, (1, 3))
    if len(points) % step or 0 < len(points) < size:
        raise ValueError(f"{len(points):,} vertices do not make whole {kind}")
    check_count((len(points) - size) // step + 1)
    indices = np.arange(0, len(points) - size + 1, step)[:, None] + np.minimum([0, 1, 2], size - 1)
    if kind == "fan":
        indices[:, 0] = 0
    elif kind == "strip":
        indices[1::2] = indices[1::2, ::-1].copy()
    corners: Array = points[indices]
    return corners


def transformed(corners: Array, X: Array) -> Array:
    """Triangles under an affine map (4, 4). A mirror image would have its faces inside out, so they are turned."""
    moved: Array = corners @ X[:3, :3].T + X[:3, 3]
    return moved[:, ::-1] if np.linalg.det(X[:3, :3]) < 0 else moved


def triangulated(vertices: Array, polygons: Iterable[Sequence[int] | Indices]) -> Array:
    """The corners (m, 3, 3) of triangles that cover the polygons, each of which indexes `vertices`."""
    by_size = defaultdict(list)
    for polygon in polygons:
        by_size[len(polygon)].append(polygon)
    check_count(sum(max(size - 2, 1) * len(group) for size, group in by_size.items()))
    groups = (covered(corners_at(vertices, np.array(group))) for size, group in by_size.items() if size)
    return np.concatenate([np.empty((0, 3, 3)), *groups])


def covered(polygons: Array) -> Array:
    """The corners (m, 3, 3) of triangles that cover polygons (p, k, 3) of one size."""
    if polygons.shape[1] <= 3:
        return polygons[:, np.minimum([0, 1, 2], polygons.shape[1] - 1)]
    fans = _fans(polygons)
    areas = _areas(fans)
    normals = areas.sum(axis=1)
    folded = (np.einsum("pti,pi->pt", areas, normals) < 0).any(axis=1)
    return np.concatenate([fans[~folded].reshape(-1, 3, 3), *(with_holes(each, []) for each in polygons[folded])])


def with_holes(outline: Array, holes: Sequence[Array]) -> Array:
    """The corners (m, 3, 3) of triangles that cover an `outline` (k, 3) but for its `holes`.

    Where the pieces do not add up to its area, as when it crosses itself, all of its outline is covered.
    """
    import mapbox_earcut

    rings = [outline, *holes]
    if min(map(len, rings)) < 3:
        raise ValueError("a polygon or its hole has fewer than three vertices")
    normals = np.array([_areas(_fans(ring[None]))[0].sum(axis=0) for ring in rings])
    across = np.argmax(np.abs(normals[0]))
    points = np.concatenate(rings)
    if np.isfinite(points).all():
        ends = np.cumsum([len(ring) for ring in rings], dtype=np.uint32)
        flat = np.ascontiguousarray(np.delete(points, across, axis=1))
        corners: Array = points[mapbox_earcut.triangulate_float64(flat, ends).reshape(-1, 3)]
        areas = _areas(corners)[:, across]
        whole = np.abs(normals[:, across])
        if len(areas) and np.isclose(np.abs(areas).sum(), whole[0] - whole[1:].sum(), rtol=1e-9, atol=0):
            return np.where((areas * normals[0, across] < 0)[:, None, None], corners[:, ::-1], corners)
    fan: Array = _fans(outline[None])[0]
    return fan


def _fans(polygons: Array) -> Array:
    return polygons[:, [[0, k, k + 1] for k in range(1, polygons.shape[1] - 1)]]


def _areas(corners: Array) -> Array:
    """Twice each triangle's area, along its normal."""
    return np.cross(corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :])
