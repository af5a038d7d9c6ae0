"""STL and OBJ as the corners (m, 3, 3) of every triangle. Each reader raises `ValueError` rather than skip one.

They are read here because trimesh drops the faces that it cannot parse, and misreads OBJ's relative indices.
"""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence

import numpy as np

from idnp.arrays import Array
from idnp.files.polygons import check_count, triangulated
from idnp.files.text import comma_hint, unpadded

_STL_HEADER = 84  # bytes, of which the last four count the records
_STL_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_OBJ_GEOMETRY = re.compile(r"surf|curv|call|[vf]?[-+.\d].*")  # or a line that has lost its keyword or its blank


def read_stl(content: bytes) -> Array:
    """Binary or text."""
    promised = int.from_bytes(content[_STL_HEADER - 4 : _STL_HEADER], "little")
    end = _STL_HEADER + _STL_RECORD.itemsize * promised
    is_wide = content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE))
    if end <= len(content) and not is_wide:
        check_count(promised)
        if _begins_with_triangle(content[end:]):
            raise ValueError(f"its header promises {promised:,} triangles, and more follow them")
        return np.frombuffer(content, _STL_RECORD, promised, _STL_HEADER)["corners"].astype(float)
    if b"\0\0\0" in content[4 : 2 * _STL_HEADER] and not is_wide:
        raise ValueError(f"its header promises {promised:,} triangles, which do not fill its {len(content):,} bytes")
    text = unpadded(content).lower().replace("\r", "\n")
    _, ended, after = text.rpartition("endsolid")
    if not ended or re.search(r"^\s*(solid|facet|vertex)", after.partition("\n")[2], re.MULTILINE):
        raise ValueError("it is cut off before its `endsolid`")
    check_count(facets := text.count("endfacet"))
    if len(re.findall(r"^[ \t]*facet\b", text, re.MULTILINE)) > facets:
        raise ValueError("it has a `facet` without its `endfacet`")
    points = [_point(line.split()) for line in re.findall(r"^[ \t]*vertex\b(.*)", text, re.MULTILINE)]
    if len(points) != 3 * facets:
        raise ValueError(f"its {facets:,} facets have {len(points):,} vertices, not three each")
    return np.reshape(points, (-1, 3, 3))


def _begins_with_triangle(rest: bytes) -> bool:
    """Whether what follows a binary STL's last record is another one, and not padding or a trailer."""
    if len(rest) < _STL_RECORD.itemsize:
        return False
    whole = rest[: len(rest) - len(rest) % _STL_RECORD.itemsize]
    with np.errstate(invalid="ignore"):
        corners = np.frombuffer(whole, _STL_RECORD)["corners"].astype(float)
        sizes = np.abs(corners).max(axis=(1, 2))
        apart = np.ptp(corners, axis=1).max(axis=1) > 0
    is_text = re.fullmatch(rb"[\s\0 -~]*", whole) and not re.search(rb"\0[^\0]", whole)
    return bool(apart.any() and 1e-9 < sizes[apart][0] < 1e6 and not is_text)


def read_obj(content: bytes) -> Array:
    """The faces, lines and points of every object and group."""
    points: list[Sequence[float]] = []
    polygons = []
    count = 0
    for line in re.sub(r"\\\r?\n", " ", unpadded(content).lower()).splitlines():
        keyword, *words = line.partition("#")[0].split() or [""]
        if keyword == "v":
            points.append(_point(words[:3]))
        elif keyword in ("f", "fo", "l", "p"):
            indices = [int(word.partition("/")[0]) for word in words]
            if len(indices) < {"l": 2, "p": 1}.get(keyword, 3) or 0 in indices or min(indices) < -len(points):
                raise ValueError(f"the face {line.strip()[:80]!r} does not name three vertices")
            check_count(count := count + max(len(indices) - 2, 1))
            indices = [index - 1 if index > 0 else len(points) + index for index in indices]
            size = {"l": 2, "p": 1}.get(keyword, len(indices))
            polygons += [indices[first : first + size] for first in range(len(indices) - size + 1)]
        elif keyword and _OBJ_GEOMETRY.fullmatch(keyword):
            raise ValueError(f"the line {line.strip()[:80]!r} is not a vertex or a polygon: export it as polygons")
    if (last := max(map(max, polygons), default=-1)) >= len(points):
        raise ValueError(f"a face names vertex {last + 1:,}, and there are {len(points):,}")
    return triangulated(np.reshape(points, (-1, 3)), polygons)


def _point(words: Sequence[str]) -> Sequence[float]:
    try:
        x, y, z = map(float, words)
    except ValueError:
        raise ValueError(f"the vertex {' '.join(words)[:80]!r} is not three numbers{comma_hint(words)}") from None
    return x, y, z
