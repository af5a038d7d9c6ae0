"""PLY files, as text or binary: their vertices, and their faces as triangles."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from idnp.arrays import Array
from idnp.files.polygons import assembled, check_count, corners_at, covered, triangulated
from idnp.files.text import PADDING, numbers_in

_TYPES = {
    **{"char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I", "float": "f", "double": "d"},
    **{"int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I"},
    **{"int64": "q", "uint64": "Q", "float32": "f", "float64": "d"},
}
_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}


@dataclass
class _Element:
    """Each property has a name, the type of its count if it is a list, and its type, as `struct` codes."""

    name: str
    count: int
    properties: list[tuple[str, str, str]] = field(default_factory=list)


def read_ply_points(content: bytes) -> Array:
    """The vertices (k, 3). Raises `ValueError`."""
    return _vertices(_elements(content))


def read_ply(content: bytes) -> Array:
    """The corners (m, 3, 3) of the faces, strips and edges. Raises `ValueError`."""
    elements = _elements(content)
    vertices = _vertices(elements)
    pieces: list[Array] = [np.empty((0, 3, 3))]
    if "face" in elements:
        faces = _indices(elements, "face")
        alike = isinstance(faces, np.ndarray)
        check_count(len(faces))
        pieces.append(covered(corners_at(vertices, faces)) if alike else triangulated(vertices, faces))
    for listed in _indices(elements, "tristrips") if "tristrips" in elements else ():
        strips = np.split(listed, np.flatnonzero(listed == -1))
        pieces += [assembled("strip", corners_at(vertices, strip[strip != -1])) for strip in strips]
    if "edge" in elements:
        ends = np.column_stack([_column(elements, "edge", name) for name in ("vertex1", "vertex2")])
        pieces.append(covered(corners_at(vertices, _whole(ends))))
    return np.concatenate(pieces)


def _vertices(elements: dict[str, Any]) -> Array:
    return np.column_stack([_column(elements, "vertex", axis) for axis in "xyz"]).astype(float).reshape(-1, 3)


def _indices(elements: dict[str, Any], name: str) -> Any:
    lists = _column(elements, name, "vertex_index" if "vertex_index" in elements[name] else "vertex_indices")
    return _whole(lists) if isinstance(lists, np.ndarray) else [_whole(np.array(each)) for each in lists]


def _whole(indices: Any) -> Any:
    if not (np.isfinite(indices).all() and (indices % 1 == 0).all()):
        raise ValueError("an index of a vertex is not a whole number")
    return indices.astype(np.int64)


def _column(elements: dict[str, Any], element: str, name: str) -> Any:
    if name not in elements.get(element, {}):
        raise ValueError(f"it has no {element} with the property {name}")
    return elements[element][name]


def _elements(content: bytes) -> dict[str, dict[str, Any]]:
    """The columns of each element that has rows. A list's column is a table, if all its rows are of one length."""
    content = content.removeprefix(b"\xef\xbb\xbf")
    first = re.match(rb"ply[ \t]*(\r\n|\r|\n)", content, re.IGNORECASE)
    end = first and re.search(rb"[\r\n]end_header[ \t]*" + (b"\r" if first[1] == b"\r" else b"\r?\n"), content)
    if not end:
        raise ValueError("it does not begin with a header from `ply` to `end_header`")
    kind, declared = _header(content[: end.start()].decode("latin-1"))
    body = content[end.end() :]
    if kind == "ascii":  # as doubles, so that one reader serves both
        body = numbers_in(body.decode("latin-1").rstrip(PADDING), "its data").tobytes()
        for element in declared:
            element.properties = [(name, count and "d", "d") for name, count, _ in element.properties]
    elements = {}
    start = 0
    for element in declared:
        if element.count and element.properties:
            elements[element.name], start = _rows(element, _ORDERS[kind], body, start)
    if body[start:] if kind == "ascii" else body[start:].strip(PADDING.encode()):
        raise ValueError("it holds more data than its header says")
    return elements


def _header(text: str) -> tuple[str, list[_Element]]:
    kind = ""
    elements = list[_Element]()
    for line in re.split(r"[\r\n]+", text)[1:]:
        match line.split():
            case ["format", given, _] if given in _ORDERS:
                kind = given
            case ["element", name, count] if count.isdecimal() and all(name != each.name for each in elements):
                elements.append(_Element(name, int(count)))
            case ["property", "list", count, item, name] if elements and count in _TYPES and item in _TYPES:
                elements[-1].properties.append((name, _TYPES[count], _TYPES[item]))
            case ["property", item, name] if elements and item in _TYPES:
                elements[-1].properties.append((name, "", _TYPES[item]))
            case ["format" | "element" | "property", *_]:
                raise ValueError(f"the line {line[:80]!r} of its header is not understood")
    if not kind:
        raise ValueError("its header names no format")
    return kind, elements


def _rows(element: _Element, order: str, body: bytes, start: int) -> tuple[dict[str, Any], int]:
    """An element's columns, and where the next begins."""
    rows = _one_by_one(element, order, body, start)
    first, end = next(rows)
    layout: list[Any] = []
    for index, ((_, count, item), value) in enumerate(zip(element.properties, first, strict=True)):
        layout += [(f"n{index}", order + count)] * bool(count) + [(f"v{index}", order + item, np.shape(value))]
    names = [name for name, _, _ in element.properties]
    size = (end - start) * element.count
    if start + size <= len(body):
        table = np.frombuffer(body, np.dtype(layout), element.count, start)
        if all((table[key] == table[key][0]).all() for key, *_ in layout if key.startswith("n")):
            return {name: table[f"v{index}"] for index, name in enumerate(names)}, start + size
    listed = [(first, end), *rows]
    return {name: [row[index] for row, _ in listed] for index, name in enumerate(names)}, listed[-1][1]


def _one_by_one(element: _Element, order: str, body: bytes, start: int) -> Iterator[tuple[list[Any], int]]:
    def take(count: float, item: str) -> tuple[Any, ...]:
        nonlocal start
        if not (count >= 0 and count % 1 == 0):
            raise ValueError(f"a list of its element {element.name} has the length {count:g}")
        first = start
        start = start + int(count) * struct.calcsize(order + item)
        if start > len(body):
            raise ValueError(f"it is cut off in its {element.count:,} rows of {element.name}")
        return struct.unpack_from(f"{order}{int(count)}{item}", body, first)

    for _ in range(element.count):
        row = [take(take(1, count)[0], item) if count else take(1, item)[0] for _, count, item in element.properties]
        yield row, start
