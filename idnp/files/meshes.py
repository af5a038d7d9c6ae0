"""Triangle meshes from STL, OBJ and DAE files."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from idnp.arrays import Vector3
from idnp.errors import InputError
from idnp.files.mesh_formats import read_dae, read_obj, read_stl
from idnp.files.text import read_bytes
from idnp.model import capacity
from idnp.model.shapes import Mesh

_READERS = {"STL": read_stl, "OBJ": read_obj, "DAE": read_dae}


def read_mesh(path: Path | str, scale: Vector3 = (1.0, 1.0, 1.0)) -> Mesh:
    """A file's triangles in metres, with shared corners merged. Raises `InputError` unless it has whole, finite ones.

    A DAE file's unit and node transforms are applied. Its up axis is not.
    """
    path = Path(path)
    kind = path.suffix.upper().removeprefix(".")
    if kind not in _READERS:
        raise InputError(f"{path} is not a mesh that can be read: the formats are STL, OBJ and DAE")
    if 0 in scale:
        raise InputError(f"{path}: a scale of {list(scale)} leaves nothing of the mesh")
    content = read_bytes(path, capacity.MESH_BYTES)
    try:
        corners = _READERS[kind](content) * np.array(scale)
    except Exception as error:  # pycollada raises errors of many kinds for a damaged file
        raise InputError(f"{path} cannot be read as {kind}: {error}") from error
    if not len(corners):
        raise InputError(f"{path} holds no triangles")
    if not (np.abs(corners) <= capacity.MAGNITUDE).all():
        raise InputError(f"{path} has a vertex that is not a finite point")
    if np.prod(scale) < 0:  # a mirror image has its faces inside out
        corners = corners[:, ::-1]
    vertices, faces = np.unique(corners.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)
    return Mesh(vertices, faces.reshape(-1, 3))
