"""The geometry of a glTF 2 file, as JSON or as GLB. Whatever would change it and is not understood is refused."""

from __future__ import annotations

import base64
import json
import re
import struct
from pathlib import Path
from typing import Any

import numpy as np

from idnp.arrays import Array
from idnp.files.paths import resolve
from idnp.files.polygons import assembled, check_count, corners_at, transformed
from idnp.files.text import read_bytes, unpadded
from idnp.model import capacity
from idnp.model.rotations import rotation_from_quaternion

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_MODES = {0: "points", 1: "lines", 2: "loop", 3: "polyline", 4: "triangles", 5: "strip", 6: "fan"}
_HARMLESS = re.compile(r"_(materials?|texture|lights)_|^KHR_mesh_quantization$")
_GLB_HEADER = struct.Struct("<4sII")
_CHUNK_HEADER = struct.Struct("<I4s")


def read_gltf(content: bytes, folder: Path) -> Array:
    """The corners (m, 3, 3) of the scene's triangles, placed by its nodes. Its buffers may be files in `folder`."""
    chunks = _chunks(content) if content.startswith(b"glTF") else {b"JSON": content}
    try:
        return _Document(json.loads(unpadded(chunks[b"JSON"])), chunks.get(b"BIN\0", b""), folder).corners()
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError(f"it is damaged: an entry is missing or of the wrong kind ({error})") from error


def _chunks(content: bytes) -> dict[bytes, bytes]:
    _, version, length = _GLB_HEADER.unpack(content[: _GLB_HEADER.size].ljust(_GLB_HEADER.size, b"\xff"))
    if length > len(content):
        raise ValueError(f"it is cut off after {len(content):,} bytes")
    if version != 2:
        raise ValueError(f"it is of version {version}: export it as glTF 2")
    chunks: dict[bytes, bytes] = {}
    start = _GLB_HEADER.size + _CHUNK_HEADER.size
    while start <= length:
        size, kind = _CHUNK_HEADER.unpack_from(content, start - _CHUNK_HEADER.size)
        chunks.setdefault(kind, content[start : start + size])
        start += size + _CHUNK_HEADER.size
    return chunks


class _Document:
    def __init__(self, content: dict[str, Any], binary: bytes, folder: Path) -> None:
        self._content = content
        self._binary = binary
        self._folder = folder
        self._buffers: dict[int, bytes] = {}
        self._seen: set[int] = set()
        self._count = 0

    def corners(self) -> Array:
        if not str(self._content["asset"]["version"]).startswith("2."):
            raise ValueError(f"it is of version {self._content['asset']['version']}: export it as glTF 2")
        for extension in self._content.get("extensionsRequired", []):
            if not _HARMLESS.search(extension):
                raise ValueError(f"it needs the extension {extension}: export it without")
        if not self._content.get("scenes"):
            raise ValueError("it has no scene")
        if len(self._content["scenes"]) > 1 and "scene" not in self._content:
            raise ValueError("it has several scenes, and names none as the one to show")
        nodes = self._entry("scenes", self._content.get("scene", 0)).get("nodes", [])
        return np.concatenate([np.empty((0, 3, 3)), *map(self._node, nodes)])

    def _entry(self, kind: str, index: int) -> Any:
        if not 0 <= index < len(self._content.get(kind, [])):
            raise ValueError(f"it is damaged: it has no {kind}[{index}]")
        return self._content[kind][index]

    def _node(self, index: int) -> Array:
        if index in self._seen:
            raise ValueError(f"it is damaged: nodes[{index}] has two parents")
        self._seen.add(index)
        node = self._entry("nodes", index)
        pieces = [np.empty((0, 3, 3)), *map(self._node, node.get("children", []))]
        if "mesh" in node:
            mesh = self._entry("meshes", node["mesh"])
            instanced = "EXT_mesh_gpu_instancing" in node.get("extensions", {})
            if instanced or "skin" in node or any(node.get("weights", mesh.get("weights", []))):
                raise ValueError("it has a skinned, morphed or instanced mesh: export it as plain triangles")
            pieces += map(self._primitive, mesh["primitives"])
        return transformed(np.concatenate(pieces), _transform(node))

    def _primitive(self, primitive: dict[str, Any]) -> Array:
        points = self._values(primitive["attributes"]["POSITION"], "VEC3")
        kind = _MODES[primitive.get("mode", 4)]
        if "indices" in primitive:
            points = corners_at(points, self._values(primitive["indices"], "SCALAR")[:, 0].astype(np.int64))
        corners = assembled("polyline", np.vstack([points, points[:1]])) if kind == "loop" else assembled(kind, points)
        self._count += len(corners)
        check_count(self._count)
        return corners

    def _values(self, index: int, kind: str) -> Array:
        accessor = self._entry("accessors", index)
        width = 3 if kind == "VEC3" else 1
        if accessor["type"] != kind:
            raise ValueError(f"it is damaged: accessors[{index}] must be a {kind}")
        if "bufferView" not in accessor and "sparse" not in accessor:
            raise ValueError("it has a mesh without data, which may be compressed: export it without compression")
        check_count(accessor["count"] // 3)
        component = accessor["componentType"]
        shape = (accessor["count"], width)
        values = self._table(accessor, component, shape) if "bufferView" in accessor else np.zeros(shape)
        if sparse := accessor.get("sparse"):
            rows = self._table(sparse["indices"], sparse["indices"]["componentType"], (sparse["count"], 1))
            values[rows[:, 0].astype(np.int64)] = self._table(sparse["values"], component, (sparse["count"], width))
        return np.maximum(values / np.iinfo(_COMPONENTS[component]).max, -1) if accessor.get("normalized") else values

    def _table(self, entry: dict[str, Any], component: int, shape: tuple[int, int]) -> Array:
        view = self._entry("bufferViews", entry["bufferView"])
        dtype = np.dtype(_COMPONENTS[component])
        data = memoryview(self._buffer(view["buffer"]))[view.get("byteOffset", 0) :][: view["byteLength"]]
        start = entry.get("byteOffset", 0)
        row = shape[1] * dtype.itemsize
        stride = view.get("byteStride") or row
        if stride < row or start < 0 or start + (shape[0] - 1) * stride + row > len(data):
            raise ValueError(f"it is cut off: bufferViews[{entry['bufferView']}] does not hold all of its values")
        return np.ndarray(shape, dtype, data, start, (stride, dtype.itemsize)).astype(float)

    def _buffer(self, index: int) -> bytes:
        if index not in self._buffers:
            uri = self._entry("buffers", index).get("uri")
            if uri is None:
                self._buffers[index] = self._binary
            elif uri.startswith("data:"):
                self._buffers[index] = base64.b64decode(uri.partition(",")[2], validate=True)
            else:
                self._buffers[index] = read_bytes(resolve(uri, self._folder), capacity.MESH_BYTES)
        return self._buffers[index]


def _transform(node: dict[str, Any]) -> Array:
    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    X = np.eye(4)
    scale = np.array(node.get("scale", [1, 1, 1]), float).reshape(3)
    X[:3, :3] = rotation_from_quaternion(node.get("rotation", [0, 0, 0, 1])) * scale
    X[:3, 3] = np.reshape(node.get("translation", [0, 0, 0]), 3)
    return X
