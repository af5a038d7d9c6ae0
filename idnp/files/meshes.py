"""Triangle meshes from STL, OBJ, DAE, PLY, glTF and GLB files."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from idnp.arrays import Array, Vector3
from idnp.errors import InputError
from idnp.files.collada import read_dae
from idnp.files.gltf import read_gltf
from idnp.files.mesh_formats import read_obj, read_stl
from idnp.files.ply import read_ply
from idnp.files.polygons import check_count, transformed
from idnp.files.text import read_bytes
from idnp.model import capacity
from idnp.model.shapes import Mesh

_READERS = {"STL": read_stl, "OBJ": read_obj, "DAE": read_dae, "PLY": read_ply}
_UPRIGHT = 0.999  # the cosine between a mesh's turned y and the z of its frame


def read_mesh(path: Path | str, scale: Vector3 = (1.0, 1.0, 1.0)) -> Mesh:
    """A file's triangles in metres, with shared corners merged. Raises `InputError` unless it has whole, finite ones.

    The unit of a DAE file and the node transforms of DAE and glTF are applied. An up axis is not.
    """
    path = Path(path)
    kind = path.suffix.upper().removeprefix(".")
    if kind not in (*_READERS, "GLTF", "GLB"):
        raise InputError(f"{path} is not a mesh that can be read: the formats are STL, OBJ, DAE, PLY, glTF and GLB")
    if 0 in scale:
        raise InputError(f"{path}: a scale of {list(scale)} leaves nothing of the mesh")
    content = read_bytes(path, capacity.MESH_BYTES)
    try:
        with np.errstate(invalid="ignore", over="ignore"):  # a vertex that is not finite is refused below
            corners = _READERS[kind](content) if kind in _READERS else read_gltf(content, path.parent)
            corners = transformed(corners, np.diag([*scale, 1.0]))
        check_count(len(corners))
    except (InputError, ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path} cannot be read as {kind}: {error}") from error
    if not len(corners):
        raise InputError(f"{path} holds no triangles{': a scan goes under `points`' if kind == 'PLY' else ''}")
    if not (np.abs(corners) <= capacity.MAGNITUDE).all():
        raise InputError(f"{path} has a vertex that is not a finite point")
    return _merged(corners.reshape(-1, 3) + 0.0)


def up_axis_warnings(path: Path, rotation: Array) -> list[str]:
    """What to say of a glTF mesh that its `rotation` (3, 3) does not stand up, since other programs do so unasked."""
    if path.suffix.upper() not in (".GLTF", ".GLB") or rotation[2, 1] > _UPRIGHT:
        return []
    advice = "if it was made Y-up, as glTF prescribes, give it a roll of 1.5708"
    return [f"the up axis of {path.name} is not applied, so its y is read as y and not as z: {advice}"]


def _merged(points: Array) -> Mesh:
    """As `np.unique` along an axis would do it, which takes several times as long."""
    order = np.lexsort(points.T[::-1])
    is_new = np.append(True, np.diff(points[order], axis=0).any(axis=1))
    faces = np.empty(len(points), np.int64)
    faces[order] = np.cumsum(is_new) - 1
    return Mesh(points[order[is_new]], faces.reshape(-1, 3))
