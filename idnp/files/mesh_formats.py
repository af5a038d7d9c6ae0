"""STL, OBJ and DAE as the corners (m, 3, 3) of every triangle. Each reader raises `ValueError` rather than skip one.

STL and OBJ are read here because trimesh drops the faces that it cannot parse, and misreads OBJ's relative indices.
"""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np

from idnp.arrays import Array
from idnp.files.polygons import triangulated
from idnp.files.text import comma_hint, decoded
from idnp.model import capacity

_STL_HEADER = 84  # bytes, of which the last four count the records
_STL_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_LOOKS = re.compile(r"_(material|effect|image|light|camera|animation)s?$|\bextra$")


def read_stl(content: bytes) -> Array:
    """Binary or text."""
    promised = int.from_bytes(content[_STL_HEADER - 4 : _STL_HEADER], "little")
    if 0 <= len(content) - _STL_HEADER - _STL_RECORD.itemsize * promised < _STL_RECORD.itemsize:
        _check_count(promised)
        return np.frombuffer(content, _STL_RECORD, promised, _STL_HEADER)["corners"].astype(float)
    if b"\0\0\0" in content[4 : 2 * _STL_HEADER]:
        raise ValueError(f"its header promises {promised:,} triangles, which do not fill its {len(content):,} bytes")
    text = decoded(content).lower().replace("\r", "\n")
    if not text.rstrip().rpartition("\n")[2].lstrip().startswith("endsolid"):
        raise ValueError("it is cut off before its `endsolid`")
    _check_count(facets := text.count("endfacet"))
    points = [_point(line.split()) for line in re.findall(r"^[ \t]*vertex\b(.*)", text, re.MULTILINE)]
    if len(points) != 3 * facets:
        raise ValueError(f"its {facets:,} facets have {len(points):,} vertices, not three each")
    return np.reshape(points, (-1, 3, 3))


def read_obj(content: bytes) -> Array:
    """The faces of every object and group."""
    points: list[Sequence[float]] = []
    polygons, count = [], 0
    for line in re.sub(r"\\\r?\n", " ", decoded(content)).splitlines():
        keyword, *words = line.partition("#")[0].split() or [""]
        if keyword == "v":
            points.append(_point(words[:3]))
        elif keyword in ("f", "fo"):
            indices = [int(word.partition("/")[0]) for word in words]
            if len(indices) < 3 or 0 in indices or min(indices) < -len(points):
                raise ValueError(f"the face {line.strip()[:80]!r} does not name three vertices")
            _check_count(count := count + len(indices) - 2)
            polygons.append([index - 1 if index > 0 else len(points) + index for index in indices])
        elif keyword == "surf":
            raise ValueError("it has free-form surfaces: export them as polygons")
    if (last := max(map(max, polygons), default=-1)) >= len(points):
        raise ValueError(f"a face names vertex {last + 1:,}, and there are {len(points):,}")
    return triangulated(np.reshape(points, (-1, 3)), polygons)


def read_dae(content: bytes) -> Array:
    """The geometry of the scene, placed by its nodes, in metres."""
    import collada

    try:
        document = collada.Collada(io.BytesIO(_geometry_only(decoded(content))))
    except collada.DaeError as error:
        raise ValueError(f"its geometry is damaged: {error}") from error
    if document.scene is None or document.controllers:
        raise ValueError("it has a skinned mesh" if document.controllers else "it has no scene")
    pieces: list[Array] = [np.empty((0, 3, 3))]
    count = 0
    for geometry in document.scene.objects("geometry"):
        for primitive in geometry.primitives():
            if len(primitive) and not isinstance(primitive, collada.lineset.BoundLineSet):
                pieces.append(_triangles_of(primitive))
                _check_count(count := count + len(pieces[-1]))
    corners: Array = np.concatenate(pieces) * (document.assetInfo.unitmeter or 1.0)
    return corners


def _geometry_only(text: str) -> bytes:
    """A DAE document without its looks, where a missing texture or material would cost the triangles that use it."""
    if "<!ENTITY" in text:
        raise ValueError("it declares XML entities, which are not expanded")
    root = ElementTree.fromstring(text.lstrip())
    for element in root.iter():
        element[:] = [child for child in element if not _LOOKS.search(child.tag)]
    return bytes(ElementTree.tostring(root))


def _triangles_of(primitive: Any) -> Array:
    vertices, indices = np.asarray(primitive.vertex, float), primitive.vertex_index
    if hasattr(primitive, "polyindex"):
        return triangulated(vertices, (indices[first:end] for first, end in primitive.polyindex if end - first > 2))
    corners: Array = vertices[indices]
    return corners


def _point(words: Sequence[str]) -> Sequence[float]:
    try:
        x, y, z = map(float, words)
    except ValueError:
        raise ValueError(f"the vertex {' '.join(words)[:80]!r} is not three numbers{comma_hint(words)}") from None
    return x, y, z


def _check_count(triangles: int) -> None:
    if triangles > capacity.TRIANGLES:
        raise ValueError(f"it has {triangles:,} triangles or more, and the most is {capacity.TRIANGLES:,}")
