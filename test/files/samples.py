"""Small files for the tests of the readers."""

import struct

import numpy as np
import pytest
import trimesh

from idnp.campaign.fingerprint import Fingerprints
from idnp.errors import InputError

INERTIAL = '<inertial><mass value="2"/><inertia ixx="1" ixy="0" ixz="0" iyy="1" iyz="0" izz="1"/></inertial>'
LIMIT = '<limit lower="-1" upper="2" velocity="3" effort="4"/>'
TRIANGLES = trimesh.creation.box([1, 2, 3]).triangles


def link(name, shape='<sphere radius="0.1"/>', more=""):
    collision = f"<collision><geometry>{shape}</geometry></collision>" if shape else ""
    return f'<link name="{name}">{INERTIAL}{collision}{more}</link>\n'


def joint(name, parent, child, kind="revolute", more=LIMIT, xyz="1 0 0"):
    ends = f'<parent link="{parent}"/><child link="{child}"/>'
    return f'<joint name="{name}" type="{kind}">{ends}<origin xyz="{xyz}"/><axis xyz="0 0 1"/>{more}</joint>\n'


def robot(*elements):
    return f'<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">\n{"".join(elements)}</robot>\n'


ARM_ELEMENTS = (
    link("bus"),
    link("upper"),
    link("hand"),
    joint("lift", "bus", "upper"),
    joint("wrist", "upper", "hand"),
)
ARM = robot(*ARM_ELEMENTS)
PROBLEM = """\
version: 1
robot: {urdf: arm.urdf, tip: hand}
scene:
  margin: 0.001
  obstacles:
    - {name: wall, box: [1, 2.5, 3], xyz: [6, 0, 0]}
start: {positions: {lift: 0.5, base_x: 1}}
goal: {tip_position: [1, 2, 3]}
"""


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def write_problem(folder, text=PROBLEM, urdf=ARM):
    write(folder / "arm.urdf", urdf)
    return write(folder / "problem.yaml", text)


def digest(*values):
    return Fingerprints().of(*values)


def refusal(function, *arguments, **keywords):
    """The message of the `InputError` that a call must raise."""
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def binary_stl(triangles=TRIANGLES):
    records = (struct.pack("<12fH", 0, 0, 0, *triangle.ravel(), 0) for triangle in triangles)
    return b"solid, as some exporters begin".ljust(80) + struct.pack("<I", len(triangles)) + b"".join(records)


def text_stl():
    loops = ("".join(f"vertex {x} {y} {z}\n" for x, y, z in triangle) for triangle in TRIANGLES)
    return (
        "solid pièce\n" + "".join(f"facet normal 0 0 0\nouter loop\n{v}endloop\nendfacet\n" for v in loops) + "endsolid"
    )


def obj():
    corners = "".join(f"v {x} {y} {z}\n" for x, y, z in TRIANGLES.reshape(-1, 3))
    faces = [f"f {k + 1} {k + 2} {k + 3}\n" for k in range(0, 3 * len(TRIANGLES), 3)]
    return f"mtllib absent.mtl\n{corners}o a\nusemtl a\n{''.join(faces[:6])}o b\nusemtl b\n{''.join(faces[6:])}"


def dae(unit=1.0, node="", polygons=TRIANGLES):
    count, numbers = polygons.size // 3, " ".join(map(str, np.ravel(polygons / unit)))
    axes = "".join(f'<param name="{axis}" type="float"/>' for axis in "XYZ")
    return f"""<?xml version="1.0" encoding="utf-8"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit name="unit" meter="{unit}"/><up_axis>Y_UP</up_axis></asset>
<library_geometries><geometry id="g"><mesh>
<source id="p"><float_array id="a" count="{3 * count}">{numbers}</float_array>
<technique_common><accessor source="#a" count="{count}" stride="3">{axes}</accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
<triangles count="{len(polygons)}"><input semantic="VERTEX" source="#v" offset="0"/>
<p>{" ".join(map(str, range(count)))}</p></triangles>
</mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="s"><node id="n">{node}<instance_geometry url="#g"/></node></visual_scene>
</library_visual_scenes><scene><instance_visual_scene url="#s"/></scene></COLLADA>"""
