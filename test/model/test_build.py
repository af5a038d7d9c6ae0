import math

import numpy as np
import pytest
from files.samples import ARM, ARM_ELEMENTS, INERTIAL, LIMIT, digest, joint, link, refusal, robot

from idnp.model.actuation import BaseMode
from idnp.model.config import JointLimits, Payload
from idnp.model.kinematics import centre_of_mass, tip_pose
from idnp.model.robot import BASE_JOINTS
from idnp.model.shapes import Box, Sphere

FIXED = BaseMode.FIXED
WORLD = '<link name="world"/>'
GRIPPER = robot(
    *ARM_ELEMENTS,
    link("left"),
    link("right"),
    joint("left", "hand", "left", "prismatic", f'{LIMIT}<mimic joint="lift" multiplier="-2" offset="0.5"/>'),
    joint("right", "hand", "right", "prismatic", '<mimic joint="left" multiplier="3" offset="1"/>'),
)


def checked_pairs(built):
    return {(built.parts[a].link, built.parts[b].link) for a, b in built.self_pairs}


def test_a_chain_of_mimics_follows_its_leader(make_robot):
    built = make_robot(GRIPPER, "right", base=FIXED)
    assert built.joint_names == ("lift", "wrist")
    assert tip_pose(built, np.array([0.1, 0.0]))[2, 3] == pytest.approx(3 * (-2 * 0.1 + 0.5) + 1)


def test_a_mimic_narrows_the_limits_of_its_leader(make_robot):
    limits = make_robot(GRIPPER, "right", base=FIXED, limits={"right": JointLimits(acceleration=3)}).limits
    assert (limits.lower[0], limits.upper[0], limits.velocity[0]) == (-0.75, 0.75, 1.5)
    assert (limits.acceleration[0], limits.effort[0]) == (0.5, 4)


def test_locking_a_leader_holds_its_mimics_and_locking_a_mimic_frees_its_leader(make_robot):
    held = make_robot(GRIPPER, "left", base=FIXED, locked={"lift": 0.5})
    assert (held.joint_names, tip_pose(held, np.zeros(1))[2, 3]) == (("wrist",), -0.5)
    freed = make_robot(GRIPPER, "right", base=FIXED, locked={"left": 1.0})
    assert (freed.limits.upper[0], tip_pose(freed, np.ones(2))[2, 3]) == (2, 4)


def test_a_world_anchor_places_a_fixed_base(make_robot):
    built = make_robot(
        robot(WORLD, joint("bolt", "world", "bus", "fixed", xyz="0 0 5"), *ARM_ELEMENTS), "hand", base=FIXED
    )
    assert tip_pose(built, np.zeros(2))[:3, 3].tolist() == [2, 0, 5]


def test_the_child_of_a_floating_joint_is_the_base(make_robot):
    above = (WORLD, '<link name="odom"/>', joint("fix", "world", "odom", "fixed", xyz="0 3 0"))
    text = robot(*above, joint("free", "odom", "bus", "floating", xyz="0 0 5"), *ARM_ELEMENTS)
    assert digest(make_robot(text, "hand")) == digest(make_robot(ARM, "hand"))
    assert tip_pose(make_robot(text, "hand", base=FIXED), np.zeros(2))[:3, 3].tolist() == [2, 3, 5]


def test_a_payload_adds_its_mass_and_its_shape(make_robot):
    built = make_robot(ARM, "hand", payloads=(Payload("crate", "hand", Box((1, 1, 1)), 6, (1, 0, 0)),))
    assert built.mass == 12
    assert centre_of_mass(built, np.zeros(8)).tolist() == [2, 0, 0]
    assert checked_pairs(built) == {("bus", "hand"), ("bus", "crate"), ("upper", "crate")}


def test_neighbours_reach_across_a_body_without_shapes(make_robot):
    chain = (link("a"), link("b", ""), link("c"), link("d"), link("e"))
    text = robot(*chain, *(joint(x + y, x, y) for x, y in ("ab", "bc", "cd", "ae")))
    assert checked_pairs(make_robot(text, "d")) == {("a", "d"), ("c", "e"), ("d", "e")}
    welded = make_robot(text, "d", locked={"cd": 0}, ignored_pairs=(("e", "c"),))
    assert checked_pairs(welded) == {("a", "d"), ("d", "e")}


def test_a_robot_without_an_arm_flies(make_robot):
    assert make_robot(robot(link("bus")), "bus").joint_names == BASE_JOINTS


@pytest.mark.parametrize(
    ("text", "fields", "cause"),
    [
        (ARM, {"locked": {"lift": 2.5}}, "lift is held at 2.5, outside its range of -1 to 2"),
        (ARM, {"locked": {"lif": 0}}, "did you mean 'lift'?"),
        (ARM, {"locked": {"lift": 0, "wrist": 0}, "base": FIXED}, "cannot move"),
        (ARM, {"limits": {"lift": JointLimits(effort=math.nan)}}, "limits.lift.effort must be above 0"),
        (ARM, {"payloads": (Payload("bus", "hand", Sphere(1), 1),)}, "already named 'bus'"),
        (ARM, {"payloads": (Payload("p", "hnd", Sphere(1), 1),)}, "unknown link 'hnd'"),
        (ARM, {"payloads": (Payload("p", "hand", Sphere(1), -1),)}, "mass must be at least 0"),
        (ARM, {"payloads": (Payload("p", "hand", Sphere(-1), 1),)}, "radius must be above 0, not -1 (in 'p')"),
        (ARM.replace(INERTIAL, ""), {}, "a flying robot needs mass"),
        (ARM.replace('"lift"', '"base_x"'), {}, "a coordinate of the flying base"),
        (GRIPPER, {"limits": {"left": JointLimits(7, 8)}}, "no position keeps both"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "<" not in value else "",
)
def test_a_robot_that_makes_no_sense_is_refused(make_robot, text, fields, cause):
    assert cause in refusal(make_robot, text, "hand", **fields)
