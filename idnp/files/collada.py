"""The geometry of a COLLADA file.

It is read here because pycollada drops polygons with holes, reads NaN as 0, and takes metres for a unit that it
cannot read.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from idnp.arrays import Array
from idnp.files.polygons import assembled, check_count, corners_at, transformed, triangulated, with_holes
from idnp.files.text import numbers_in, unpadded
from idnp.model import capacity
from idnp.model.rotations import rotation_about

_RUNS = {"triangles": "triangles", "tristrips": "strip", "trifans": "fan", "lines": "lines", "linestrips": "polyline"}
_TRANSFORMS = {"matrix": 16, "translate": 3, "rotate": 4, "scale": 3, "lookat": 9}
_NO_SHAPE = ("asset", "extra", "instance_camera", "instance_light", "evaluate_scene", "source", "vertices")


def read_dae(content: bytes) -> Array:
    """The corners (m, 3, 3) of the scene's triangles, placed by its nodes, in metres. Raises `ValueError`."""
    text = unpadded(content)
    if "<!ENTITY" in text:
        raise ValueError("it declares XML entities, which are not expanded")
    try:
        root = fromstring(text.lstrip())
    except ParseError as error:
        raise ValueError(f"it is not well-formed XML: {error}") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return _Document(root).corners() * _unit(root)


def _unit(root: Element) -> float:
    def metres(unit: Element) -> float:
        if "meter" not in unit.attrib and unit.get("name", "meter").lower() not in ("m", "meter", "metre", "meters"):
            raise ValueError(f"its unit {unit.get('name')!r} has no size: give it a `meter` attribute")
        size = numbers_in(unit.get("meter", "1"), "its unit")
        if len(size) != 1 or not 0 < size[0] < math.inf:
            raise ValueError(f"its unit {unit.get('meter')!r} is not a length above 0")
        return float(size[0])

    own = root.find("asset/unit")
    unit = 1.0 if own is None else metres(own)
    for library in ("library_geometries", "library_nodes", "library_visual_scenes"):
        if any(metres(other) != unit for other in root.iterfind(f"{library}//asset/unit")):
            raise ValueError("its parts have different units: export it in one")
    return unit


class _Document:
    def __init__(self, root: Element) -> None:
        self._root = root
        self._named = {(element.tag, element.get("id")): element for element in root.iter() if element.get("id")}
        self._read: dict[Element, Array] = {}

    def corners(self) -> Array:
        scene = self._root.find("scene/instance_visual_scene")
        if scene is None:
            raise ValueError("it has no scene")
        return self._corners(self._target("visual_scene", scene.get("url")), 0)

    def _target(self, tag: str, url: str | None) -> Element:
        found = self._named.get((tag, (url or "").removeprefix("#")))
        if found is None:
            raise ValueError(f"it is damaged: there is no <{tag}> {url!r}")
        return found

    def _corners(self, element: Element, depth: int) -> Array:
        """The triangles of a scene, node or geometry, in its parent's frame. Each is read once."""
        if depth > 4 * capacity.NESTING:
            raise ValueError("its nodes hold each other without end")
        if element not in self._read:
            pieces: list[Array] = [np.empty((0, 3, 3))]
            X = np.eye(4)
            count = 0
            for child in element:
                if child.tag in _TRANSFORMS:
                    X = X @ _transform(child)
                elif child.tag not in _NO_SHAPE:
                    pieces += (new := list(self._pieces(child, depth + 1)))
                    check_count(count := count + sum(map(len, new)))
            self._read[element] = transformed(np.concatenate(pieces), X)
        return self._read[element]

    def _pieces(self, element: Element, depth: int) -> Iterator[Array]:
        if element.tag in ("node", "mesh"):
            yield self._corners(element, depth)
        elif element.tag in ("instance_node", "instance_geometry"):
            yield self._corners(self._target(element.tag.removeprefix("instance_"), element.get("url")), depth)
        elif element.tag in (*_RUNS, "polylist", "polygons"):
            yield from self._primitive(element)
        else:
            found = "a skinned mesh" if element.tag == "instance_controller" else f"a <{element.tag}>"
            raise ValueError(f"it has {found}, which is not read: export it as plain triangles")

    def _primitive(self, element: Element) -> Iterator[Array]:
        kind = element.tag
        promised = int(element.get("count", 0))
        strange = {child.tag for child in element} - {"input", "vcount", "p", "extra", *["ph"] * (kind == "polygons")}
        if strange:
            raise ValueError(f"it is damaged: a <{kind}> holds a <{min(strange)}>")
        if not (promised or any((p.text or "").strip() for p in element.iter("p"))):
            return
        own = _child(element, "input[@semantic='VERTEX']")
        vertices = self._vertices(own)
        first = int(own.get("offset", 0))
        stride = 1 + max(int(each.get("offset", 0)) for each in element.iterfind("input"))

        def indices(run: Element) -> Any:
            listed = numbers_in(run.text, f"a <{kind}>", int)
            if len(listed) % stride:
                raise ValueError(f"it is damaged: a <{kind}> has {len(listed):,} indices, {stride} for each vertex")
            return listed[first::stride]

        runs = [indices(run) for run in element.iterfind("p")]
        if kind == "polylist":
            sizes = numbers_in(_child(element, "vcount").text, "a <vcount>", int)
            joined = np.concatenate(runs or [[]])
            if sizes.sum() != len(joined) or (sizes < 0).any():
                raise ValueError(f"it is damaged: a <polylist> counts {sizes.sum()} vertices, and has {len(joined)}")
            runs = np.split(joined, np.cumsum(sizes)[:-1])
        found = sum(map(len, runs)) // 3 if kind == "triangles" else len(runs) + len(element.findall("ph"))
        if found < promised and kind != "lines":  # SketchUp miscounts its lines
            raise ValueError(f"it is damaged: a <{kind}> promises {promised:,}, and holds {found:,}")
        if kind in _RUNS:
            yield from (assembled(_RUNS[kind], corners_at(vertices, run)) for run in runs)
            return
        yield triangulated(vertices, runs)
        for polygon in element.iterfind("ph"):
            holes = [corners_at(vertices, indices(hole)) for hole in polygon.iterfind("h")]
            yield from (with_holes(corners_at(vertices, indices(run)), holes) for run in polygon.iterfind("p"))

    def _vertices(self, own: Element) -> Array:
        position = _child(self._target("vertices", own.get("source")), "input[@semantic='POSITION']")
        source = self._target("source", position.get("source"))
        if source not in self._read:
            accessor = _child(source, "technique_common/accessor")
            array = _child(source, "float_array")
            values = numbers_in(array.text, "a <float_array>")
            promised = int(array.get("count", 0))
            stride = int(accessor.get("stride", 1))
            columns = [index for index, each in enumerate(accessor.iterfind("param")) if each.get("name")][:3]
            if len(columns) < 3 or stride <= columns[-1]:
                raise ValueError("it is damaged: its positions do not have three coordinates")
            if len(values) < promised or (len(values) > promised and len(values) % stride):
                raise ValueError(f"it is damaged: a <float_array> promises {promised:,}, and holds {len(values):,}")
            starts = np.arange(int(accessor.get("offset", 0)), len(values) - columns[-1], stride)
            self._read[source] = values[starts[:, None] + columns]
        return self._read[source]


def _child(element: Element, path: str) -> Element:
    found = element.find(path)
    if found is None:
        raise ValueError(f"it is damaged: a <{element.tag}> has no {path}")
    return found


def _transform(element: Element) -> Array:
    values = numbers_in(element.text, f"a <{element.tag}>")
    X = np.eye(4)
    if len(values) != _TRANSFORMS[element.tag] or not np.isfinite(values).all():
        raise ValueError(f"a <{element.tag}> must hold {_TRANSFORMS[element.tag]} finite numbers")
    if element.tag == "matrix":
        X = values.reshape(4, 4)
        if not np.allclose(X[3], [0, 0, 0, 1], atol=1e-5):
            raise ValueError("the last row of a <matrix> must be 0 0 0 1")
    elif element.tag == "translate":
        X[:3, 3] = values
    elif element.tag == "scale":
        X[:3, :3] = np.diag(values)
    elif element.tag == "lookat":
        eye, aim, up = values.reshape(3, 3)
        back = _unit_vector(eye - aim)
        right = _unit_vector(np.cross(up, eye - aim))
        X[:3] = np.column_stack([right, np.cross(back, right), back, eye])
    elif values[3]:
        X[:3, :3] = rotation_about(_unit_vector(values[:3]), np.radians(values[3]))
    return X


def _unit_vector(vector: Array) -> Array:
    if not vector.any():
        raise ValueError("a node turns about an axis of length 0")
    return vector / np.linalg.norm(vector)
