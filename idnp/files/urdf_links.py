"""A URDF's links: their inertias, shapes and colours."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import cast

import numpy as np

from idnp.arrays import ZERO, Array, Vector3
from idnp.errors import InputError
from idnp.files.meshes import read_mesh, up_axis_warnings
from idnp.files.paths import resolve
from idnp.files.text import blaming
from idnp.files.xml_document import Tag
from idnp.model.description import Colour, Geometry, Link
from idnp.model.inertia import placed
from idnp.model.robot import MASSLESS, Inertia, describe_unknown
from idnp.model.rotations import rotation_from_quaternion, transform
from idnp.model.shapes import Box, Cylinder, Mesh, Shape, Sphere

_SHAPES = ("box", "sphere", "cylinder", "capsule", "mesh")


class LinkReader:
    """Reads the links of one `<robot>`. It reads each mesh once, and collects what it has to warn of."""

    def __init__(self, robot: Tag, folder: Path | None, visuals: bool) -> None:
        self._left_out: list[InputError] = []
        self._up_axes: list[str] = []
        self._folder = folder
        self._visuals = visuals
        self._meshes: dict[tuple[Path, Vector3], Mesh] = {}
        materials = (cast(Tag, material) for material in robot.iter("material"))
        self._colours = {m.get("name"): m for m in materials if m.get("name") and m.find("color") is not None}

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to say about the visuals that could not be read, and about the up axes of collision meshes."""
        faults = self._left_out
        others = f", with {len(faults) - 1} more that cannot be read" if faults[1:] else ""
        left_out = [f"{fault}; this visual is left out{others}" for fault in faults[:1]]
        return (*left_out, *dict.fromkeys(self._up_axes))

    def read(self, link: Tag) -> Link:
        """One `<link>`. Raises `InputError` for any fault, except in a visual."""
        link.refuse_misspellings(tags=("inertial", "collision", "visual"))
        collisions = tuple(shape for tag in link.children("collision") for shape in self._geometries(tag))
        visuals = tuple(shape for tag in link.children("visual") if self._visuals for shape in self._visual(tag))
        return Link(link.word("name"), _inertia(link.optional("inertial")), collisions, visuals)

    def _visual(self, visual: Tag) -> list[Geometry]:
        try:
            return self._geometries(visual, self._colour(visual.optional("material")))
        except InputError as error:
            self._left_out.append(error)
            return []

    def _colour(self, material: Tag | None) -> Colour | None:
        if material is not None and material.find("color") is None:
            material = self._colours.get(material.get("name"))
        return None if material is None else cast(Colour, tuple(material.child("color").numbers("rgba", 4)))

    def _geometries(self, owner: Tag, rgba: Colour | None = None) -> list[Geometry]:
        owner.refuse_misspellings(tags=("origin", "geometry"))
        geometry = owner.child("geometry")
        X_LS = origin_of(owner)
        shapes = [cast(Tag, child) for child in geometry if child.tag in _SHAPES]
        if not shapes and len(geometry):
            raise geometry.refusal(f"unknown shape {describe_unknown(geometry[0].tag, _SHAPES)}")
        if len(shapes) != 1:
            raise geometry.refusal(f"<geometry> must hold one shape, not {len(shapes)}")
        if shapes[0].tag == "capsule":
            barrel = _cylinder(shapes[0])
            ends = (X_LS @ transform((0, 0, side * barrel.length / 2)) for side in (-1, 1))
            return [Geometry(X_LS, barrel, rgba), *(Geometry(end, Sphere(barrel.radius), rgba) for end in ends)]
        if shapes[0].tag == "mesh" and owner.tag == "collision":
            self._up_axes += up_axis_warnings(Path(shapes[0].get("filename", "")), X_LS[:3, :3])
        return [Geometry(X_LS, self._shape(shapes[0]), rgba)]

    def _shape(self, shape: Tag) -> Shape:
        if shape.tag == "box":
            return Box(_vector(_sizes(shape, "size", 3)))
        if shape.tag == "sphere":
            return Sphere(_sizes(shape, "radius", 1)[0])
        return _cylinder(shape) if shape.tag == "cylinder" else self._mesh(shape)

    def _mesh(self, mesh: Tag) -> Mesh:
        mesh.refuse_misspellings(attributes=("filename", "scale"))
        reference = mesh.word("filename")
        scale = _scale(mesh)
        with blaming(mesh.place):
            key = (resolve(reference, self._folder), scale)
            if key not in self._meshes:
                self._meshes[key] = read_mesh(*key)
        return self._meshes[key]


def origin_of(owner: Tag) -> Array:
    """The pose (4, 4) in an element's `<origin>`."""
    origin = owner.optional("origin")
    if origin is None:
        return np.eye(4)
    origin.refuse_misspellings(attributes=("xyz", "rpy", "quat_xyzw"))
    pose = transform(origin.numbers("xyz", 3, ZERO), origin.numbers("rpy", 3, ZERO))
    if "quat_xyzw" in origin.attrib:
        quaternion = origin.numbers("quat_xyzw", 4)
        if "rpy" in origin.attrib or not np.linalg.norm(quaternion):
            raise origin.refusal("<origin> takes either rpy or a quat_xyzw that is not zero")
        pose[:3, :3] = rotation_from_quaternion(quaternion)
    return pose


def _scale(mesh: Tag) -> Vector3:
    """One factor or three, with blanks or commas between them. A lone comma may be a decimal one, and is refused."""
    text = mesh.get("scale", "1").strip("[]() ")
    if text.count(",") == 2:
        text = text.replace(",", " ") if len(text.replace(",", " ").split()) == 3 else text
    mesh.set("scale", text)
    return _vector([mesh.number("scale")] * 3 if len(text.split()) == 1 else mesh.numbers("scale", 3))


def _inertia(inertial: Tag | None) -> Inertia:
    if inertial is None:
        return MASSLESS
    inertial.refuse_misspellings(tags=("origin", "mass", "inertia"))
    mass = inertial.child("mass")
    moments = inertial.child("inertia")
    if mass.number("value") < 0:
        raise mass.refusal(f'<mass value="{mass.get("value")}"> must not be negative')
    xx, xy, xz, yy, yz, zz = (moments.number(name) for name in ("ixx", "ixy", "ixz", "iyy", "iyz", "izz"))
    tensor = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    return placed(Inertia(mass.number("value"), np.zeros(3), tensor), origin_of(inertial))


def _cylinder(shape: Tag) -> Cylinder:
    return Cylinder(_sizes(shape, "radius", 1)[0], _sizes(shape, "length", 1)[0])


def _sizes(shape: Tag, attribute: str, count: int) -> Sequence[float]:
    sizes = shape.numbers(attribute, count)
    if min(sizes) < 0:
        raise shape.refusal(f'<{shape.tag} {attribute}="{shape.get(attribute)}"> must not be negative')
    return sizes


def _vector(values: Sequence[float]) -> Vector3:
    x, y, z = values
    return x, y, z
