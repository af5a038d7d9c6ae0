import math

import numpy as np
import pytest
from files.samples import ARM, ARM_ELEMENTS, LIMIT, binary_stl, digest, joint, link, refusal, robot, write

from idnp.errors import InputError, Status
from idnp.files.urdf import parse_urdf, read_urdf
from idnp.geometry.build import build_robot
from idnp.model import capacity
from idnp.model.config import RobotConfig
from idnp.model.description import Bounds
from idnp.model.shapes import Cylinder, Sphere

ELEMENTS = (*ARM_ELEMENTS, link("caméra"), joint("pan", "bus", "caméra"))
TEXT = robot(*ELEMENTS)
EXTRAS = """<gazebo reference="bus"><sensor:camera/><material>Gazebo/Red</material></gazebo>
<transmission name="t"><joint name="lift"/></transmission><ros2_control name="c"><joint name="wrist"/></ros2_control>"""
UNTIDY = {
    "bom": TEXT.encode("utf-8-sig"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "utf-16": ('<?xml version="1.0" encoding="utf-8"?>' + TEXT).encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-be"),
    "declared": ('<?xml version="1.0" encoding="macintosh"?>' + TEXT).encode("mac-roman"),
    "windows": TEXT.encode("cp1252"),
    "decomposed accent": TEXT.replace("é", "e\u0301", 1),
    "blank lines first": '\n\n<?xml version="1.0"?>' + TEXT,
    "any order": robot(*reversed(ELEMENTS)),
    "unknown tags": robot(*ELEMENTS, EXTRAS).replace(LIMIT, LIMIT + '<dynamics damping="1"/><safety_controller/>'),
    "spacing": TEXT.replace('"1 0 0"', '" 1e0\t+0.\n -0 "').replace('"0 0 1"', '"0 0 2"'),
}


@pytest.mark.parametrize("name", UNTIDY)
def test_an_untidy_file_gives_the_same_robot(tmp_path, name):
    untidy = read_urdf(write(tmp_path / "dépôt" / "r.urdf", UNTIDY[name]))
    assert digest(build_robot(RobotConfig(untidy, "hand"))) == digest(
        build_robot(RobotConfig(parse_urdf(TEXT), "hand"))
    )


def changed(old, new):
    assert old in ARM
    return ARM.replace(old, new, 1)


def mimics(leader):
    return f'{LIMIT}<mimic joint="{leader}"/>'


BROKEN = [
    ("", "is empty"),
    (ARM[:-40], "line 6: this is not well-formed XML: it is cut off"),
    (ARM[:-9], "it is cut off"),
    ("<sdf/>", "begins with <robot>, not <sdf>"),
    (robot(), "no <link>"),
    ('<!DOCTYPE robot [<!ENTITY a "b">]>' + ARM, "entities are not expanded"),
    (robot("<a>" * 100, "</a>" * 100), "nested more than 64"),
    (changed('radius="0.1"', 'radius="-0.1"'), """line 2, link 'bus': <sphere radius="-0.1"> must not be negative"""),
    (changed('radius="0.1"', 'radius="0,1"'), "with a point, not a comma"),
    (changed('value="2"', 'value="nan"'), '<mass value="nan"> must be a number'),
    (changed('value="2"', 'value="-2"'), '<mass value="-2"> must not be negative'),
    (changed(' iyz="0"', ""), "<inertia> needs the attribute 'iyz'"),
    (changed('"1 0 0"', '"1 0"'), """joint 'lift': <origin xyz="1 0"> must be 3 numbers"""),
    (changed("origin xyz", "origin xzy"), "unknown attribute 'xzy'; did you mean 'xyz'?"),
    (changed("<origin", "<orgin"), "did you mean <origin>?"),
    (ARM.replace("collision>", "colision>"), "did you mean <collision>?"),
    (changed("<sphere", "<shpere"), "unknown shape 'shpere'; did you mean 'sphere'?"),
    (changed("<axis", '<origin xyz="0 0 0"/><axis'), "more than one <origin>"),
    (changed('"0 0 1"', '"0 0 0"'), "must not be zero"),
    (changed('lower="-1"', 'lower="3"'), "lower end above its upper"),
    (changed('velocity="3"', 'velocity="nan"'), '<limit velocity="nan">'),
    (changed("revolute", "revolut"), "did you mean 'revolute'?"),
    (changed("revolute", "planar"), "two prismatic joints"),
    (changed('child link="upper"', 'child link="uper"'), "unknown link 'uper'; did you mean 'upper'?"),
    (robot(*ARM_ELEMENTS, link("bus")), "link 'bus': another link has this name"),
    (robot(*ARM_ELEMENTS, link("stray")), "no joint carries any of bus, stray"),
    (robot(*ARM_ELEMENTS, joint("back", "hand", "bus")), "a loop through the links"),
    (robot(*ARM_ELEMENTS, joint("strut", "bus", "hand")), "a loop: hand is the child of both wrist and strut"),
    (robot(link("bus", more=link("inner"))), "<link> belongs in <robot>"),
    (changed(LIMIT, mimics("wirst")), "lift mimics the unknown joint 'wirst'; did you mean 'wrist'?"),
    (changed(LIMIT, mimics("lift")), "follow each other in a loop"),
    (ARM.replace("revolute", "floating"), "only the base can float"),
    (changed("revolute", "floating"), "carries the robot, but not bus"),
    (robot(*(link(k) for k in range(302)), *(joint(k, k, k + 1) for k in range(301))), "the most is 300"),
]


@pytest.mark.parametrize(("text", "cause"), BROKEN, ids=[cause for _, cause in BROKEN])
def test_a_broken_file_is_refused_with_its_cause(tmp_path, text, cause):
    path = write(tmp_path / "r.urdf", text)
    with pytest.raises(InputError) as caught:
        read_urdf(path)
    assert str(caught.value).startswith(str(path)) and cause in str(caught.value)
    assert caught.value.status is Status.INVALID_ROBOT


def test_a_file_or_a_text_over_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "r.urdf").open("wb") as file:
        file.truncate(capacity.XML_BYTES + 1)
    assert "16 MB" in refusal(read_urdf, tmp_path / "r.urdf")
    assert "16 MB" in refusal(parse_urdf, " " * capacity.XML_BYTES + ARM)


def test_a_missing_collision_mesh_is_an_error_and_a_missing_visual_a_warning(tmp_path):
    mesh = '<mesh filename="meshes/bus.stl" scale="2 1 1"/>'
    visual = f"<visual><geometry>{mesh}</geometry></visual>"
    solid, drawn = (
        write(tmp_path / "a.urdf", robot(link("bus", mesh))),
        write(tmp_path / "b.urdf", robot(link("bus", more=visual))),
    )
    tried = f"tried {tmp_path / 'meshes' / 'bus.stl'}"
    assert tried in refusal(read_urdf, solid)
    assert [tried in warning for warning in read_urdf(drawn).warnings] == [True]
    assert not read_urdf(drawn, visuals=False).warnings
    write(tmp_path / "meshes" / "bus.stl", binary_stl())
    assert read_urdf(solid).links["bus"].collisions[0].shape.vertices.max(axis=0).tolist() == [1, 1, 1.5]
    assert len(read_urdf(drawn).links["bus"].visuals) == 1


@pytest.mark.parametrize(
    ("kind", "limit", "bounds"),
    [
        ("revolute", LIMIT, Bounds(-1, 2, 3, math.inf, 4)),
        ("continuous", LIMIT, Bounds(velocity=3, effort=4)),
        ("prismatic", "", Bounds()),
        ("revolute", '<limit effort="0" velocity="-1"/>', Bounds(0, 0)),
        ("revolute", '<limit lower="-1e16" upper="inf" acceleration="5" deceleration="2"/>', Bounds(acceleration=2)),
    ],
)
def test_limits_are_read_as_exporters_mean_them(kind, limit, bounds):
    assert parse_urdf(robot(link("a"), link("b"), joint("j", "a", "b", kind, limit))).joints["j"].bounds == bounds


def test_a_capsule_with_a_quaternion_origin():
    text = robot(link("a", '<capsule radius="0.1" length="2"/>')).replace(
        "<geometry>", '<origin quat_xyzw="0 1 0 1"/><geometry>'
    )
    pieces = parse_urdf(text).links["a"].collisions
    assert [piece.shape for piece in pieces] == [Cylinder(0.1, 2), Sphere(0.1), Sphere(0.1)]
    np.testing.assert_allclose([piece.X_LS[:3, 3] for piece in pieces], [[0, 0, 0], [-1, 0, 0], [1, 0, 0]], atol=1e-12)


def test_the_shipped_satellite_has_coloured_visuals(satellite):
    assert {part.link for part in satellite.visuals} == {part.link for part in satellite.parts}
    assert satellite.visuals[0].rgba == (0.85, 0.68, 0.25, 1)
