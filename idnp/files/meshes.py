"""Triangle meshes from STL, OBJ and DAE files."""

from __future__ import annotations

import io
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from idnp.arrays import Array, Vector3
from idnp.errors import InputError
from idnp.files.text import decoded, read_bytes
from idnp.model import capacity
from idnp.model.shapes import Mesh

FORMATS = ("stl", "obj", "dae")
_LOOKS = re.compile(r"_(material|effect|image|light|camera|animation)s?$|\bextra$")
_STL_HEADER, _STL_TRIANGLE = 84, 50  # bytes


def read_mesh(path: Path, scale: Vector3 = (1.0, 1.0, 1.0)) -> Mesh:
    """A file's triangles in metres, with shared corners merged. Raises `InputError` unless it has whole, finite ones.

    A DAE file's unit and node transforms are applied. Its up axis is not, as in RViz and MoveIt.
    """
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"{path} is not a mesh that can be read: the formats are STL, OBJ and DAE")
    if 0 in scale:
        raise InputError(f"{path}: a scale of {list(scale)} leaves nothing of the mesh")
    content = read_bytes(path, capacity.MESH_BYTES)
    try:
        corners = _triangles(_checked(content, kind), kind) * np.array(scale)
    except Exception as error:  # trimesh and pycollada raise errors of many kinds for a damaged file
        raise InputError(f"{path} cannot be read as {kind.upper()}: {error}") from error
    if np.prod(scale) < 0:  # a mirror image has its faces inside out
        corners = corners[:, ::-1]
    vertices, faces = np.unique(corners.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)
    return Mesh(vertices, faces.reshape(-1, 3))


def _checked(content: bytes, kind: str) -> bytes:
    """The content for trimesh, which would take part of a cut-off file, or spend long on one that is too large."""
    promised = int.from_bytes(content[_STL_HEADER - 4 : _STL_HEADER], "little")
    if kind == "stl" and len(content) == _STL_HEADER + _STL_TRIANGLE * promised:
        _check_count(promised)
        return content
    if kind == "stl" and b"\0\0\0" in content[4 : 2 * _STL_HEADER]:
        raise ValueError(f"its header promises {promised:,} triangles, which do not fill its {len(content):,} bytes")
    text = decoded(content).replace("\r\n", "\n")
    if kind == "stl" and not re.search(r"endsolid[^\n]*\s*\Z", text[-1000:], re.IGNORECASE):
        raise ValueError("it is cut off before its `endsolid`")
    if kind == "dae":
        if "<!ENTITY" in text:
            raise ValueError("it declares XML entities, which are not expanded")
        text = re.sub(r"\A\s*<\?xml[^>]*>", "", text)
    _check_count(text.count("endfacet" if kind == "stl" else "\nf "))
    return text.encode()


def _triangles(content: bytes, kind: str) -> Array:
    """The corners (m, 3, 3) of every triangle."""
    pieces = _collada_pieces(content) if kind == "dae" else _trimesh_pieces(content, kind)
    if not sum(map(len, pieces)):
        raise ValueError("it holds no triangles")
    _check_count(sum(map(len, pieces)))
    corners: Array = np.concatenate(pieces, dtype=float)
    if not (np.abs(corners) <= capacity.MAGNITUDE).all():
        raise ValueError("a vertex is not a finite point")
    return corners


def _trimesh_pieces(content: bytes, kind: str) -> list[Array]:
    import trimesh

    mesh: Any = trimesh.load(io.BytesIO(content), file_type=kind, force="mesh", process=False, skip_materials=True)
    return [np.asarray(mesh.triangles)]


def _collada_pieces(content: bytes) -> list[Array]:
    """Read with pycollada itself: trimesh passes over geometry that it finds broken, and ignores the unit."""
    import collada

    try:
        document = collada.Collada(io.BytesIO(_geometry_only(content)))
    except collada.DaeError as error:
        raise ValueError(f"its geometry is damaged: {error}") from error
    if document.scene is None or document.controllers:
        raise ValueError("it has a skinned mesh" if document.controllers else "it has no scene")
    pieces, count = [], 0
    for geometry in document.scene.objects("geometry"):
        for primitive in geometry.primitives():
            triangles = primitive.triangleset() if hasattr(primitive, "triangleset") else primitive
            if isinstance(triangles, collada.triangleset.BoundTriangleSet) and len(triangles):
                _check_count(count := count + len(triangles))
                pieces.append(triangles.vertex[triangles.vertex_index] * (document.assetInfo.unitmeter or 1.0))
    return pieces


def _geometry_only(content: bytes) -> bytes:
    """A DAE document without its looks, where a missing texture or material would cost the triangles that use it."""
    root = ElementTree.fromstring(content)
    for element in root.iter():
        element[:] = [child for child in element if not _LOOKS.search(child.tag)]
    return bytes(ElementTree.tostring(root))


def _check_count(triangles: int) -> None:
    if triangles > capacity.TRIANGLES:
        raise ValueError(f"it has {triangles:,} triangles or more, and the most is {capacity.TRIANGLES:,}")
