from dataclasses import replace

import pytest
from files.samples import ARM, ARM_ELEMENTS, INERTIAL, LIMIT, joint, robot

from idnp.files.urdf import parse_urdf
from idnp.geometry.build import build_robot
from idnp.model.actuation import Thruster
from idnp.model.config import JointLimits, RobotConfig
from idnp.model.environment import Orbit
from idnp.model.warnings import robot_warnings

SHAPE = '<collision><geometry><sphere radius="0.1"/></geometry></collision>'
FLYING = {"base": "actuated", "base_speed": 1.0, "base_rate": 1.0}


def warnings_of(text, **fields):
    config = RobotConfig(parse_urdf(text), "hand", **{"base": "fixed"} | fields)
    return robot_warnings(config, build_robot(config))


def below_world(kind):
    return robot('<link name="world"/>', joint("root", "world", "bus", kind), *ARM_ELEMENTS)


def test_a_sound_robot_has_none(paper_problem):
    assert warnings_of(ARM) == warnings_of(ARM, **FLYING) == warnings_of(ARM, base="free_floating") == []
    assert paper_problem.warnings == ()


CASES = [
    (ARM.replace(SHAPE, ""), {}, "no collision shapes"),
    (ARM.replace(SHAPE, "", 1), {}, "may pass through obstacles: bus"),
    (ARM.replace(INERTIAL, ""), {}, "no mass"),
    (ARM.replace('izz="1"', 'izz="2.1"', 1), {}, "impossible inertia"),
    (ARM.replace('ixx="1"', 'ixx="-1"', 1), {}, "impossible inertia"),
    (ARM.replace(LIMIT, "", 1), {}, "no position limits: lift"),
    (ARM.replace(LIMIT, "", 1), {}, "no limit on velocity, acceleration or effort: lift"),
    (ARM.replace('lower="-1" upper="2"', "", 1), {}, "cannot move"),
    (ARM, {"base": "actuated", "base_speed": 1.0}, "effort: base_roll, base_pitch, base_yaw"),
    (ARM, {"limits": {"base_x": JointLimits(velocity=1)}}, "not used, as the base is fixed: base_x"),
    (ARM, {"orbit": Orbit.at_altitude(700)}, "at an altitude of 700 m"),
    (below_world("fixed"), FLYING, "write `base: fixed`"),
    (below_world("floating"), FLYING, "the origin of root is not used"),
]


@pytest.mark.parametrize(("text", "fields", "warning"), CASES, ids=[warning for *_, warning in CASES])
def test_a_likely_mistake_is_named(text, fields, warning):
    assert any(warning in given for given in warnings_of(text, **fields))


def test_thrusters_count_as_a_limit_on_the_base(satellite_config):
    def names_the_base(**changes):
        config = replace(satellite_config, limits={}, generalized_base_efforts=False, **changes)
        return any("no limit" in each and "base_x" in each for each in robot_warnings(config, build_robot(config)))

    assert names_the_base()
    assert not names_the_base(thrusters=[Thruster("jet", (0, 0, 0), (1, 0, 0), 1.0)])
