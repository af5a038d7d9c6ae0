"""The subcommands that plan nothing."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from files.samples import ARM, ARM_ELEMENTS, INERTIAL, LIMIT, PROBLEM, digest, joint, link, robot, write, write_problem

from idnp.cli.main import COMMANDS
from idnp.files.example import example_problem
from idnp.files.plan import read_plan
from idnp.files.problem import load_problem

VERSION_1 = Path(__file__).parents[1] / "files" / "version_1"
DOCS = Path(__file__).parents[2] / "docs"


def test_check_shows_joints_mass_shapes_and_the_clearance_of_the_start(idnp, tmp_path):
    status, out, err = idnp("check", write_problem(tmp_path, PROBLEM.replace("0.5", "0").replace("wall", "'[red]w'")))
    assert status == 0
    assert "6 kg, base actuated, tip hand" in out and "3 × sphere" in out
    assert re.search(r"lift +-1 +2 +3 +- +4 +-\n", out)
    assert "1.8 m (bus and hand)" in out
    assert "warning: these joints have no limit" in err


def test_check_counts_the_free_bodies_of_a_scene_without_obstacles(idnp):
    assert "obstacles: none; free bodies: 1; " in idnp("check", example_problem("capture"))[1]


def test_check_lists_each_exempt_pair_with_its_reason(idnp, tmp_path):
    text = PROBLEM.replace("tip: hand", "tip: hand, base: fixed, ignore_collisions: [[hand, rail]]")
    text = (
        text.replace(", base_x: 1", "") + "queries: [{name: a, obstacles: [{name: rail, sphere: 1, xyz: [0, 0, 5]}]}]"
    )
    listed = re.findall(r"\n(bus|upper|hand)  +(\w+)  +(\w.*)", idnp("check", write_problem(tmp_path, text))[1])
    parent, still = "a link and its nearest ancestor with a collision shape", "neither can move"
    assert set(listed) == {
        *[("bus", "upper", parent), ("upper", "hand", parent), ("hand", "rail", "an ignored pair")],
        *[("bus", "wall", still), ("bus", "rail", still)],
    }


def test_check_names_the_pair_that_collides_at_the_start(idnp, tmp_path):
    text = (
        PROBLEM.replace("wall", "'[red]wall'")
        + "queries: [{name: clear}, {name: hit, start: {positions: {base_x: 6}}}]"
    )
    status, out, _ = idnp("check", write_problem(tmp_path, text))
    assert status == 1
    assert re.search(r"hit .* start_in_collision: .*bus and \[red\]wall", out) and "1 of 2 queries pass" in out


@pytest.mark.parametrize("words", [["check"], ["plan", "--out", "never"], ["init"], ["verify", "plan.json"]], ids=str)
def test_unusable_input_gets_one_line_and_status_2(idnp, tmp_path, words):
    status, out, err = idnp(words[0], tmp_path / "absent", *words[1:])
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert "file_not_found" in err and "absent" in err


def fat(name):
    return link(name, '<sphere radius="1.2"/>')


ROBOTS = {
    "flying": ARM,
    "anchored": robot('<link name="world"/>', joint("bolt", "world", "bus", "fixed"), *ARM_ELEMENTS),
    "massless": ARM.replace(INERTIAL, ""),
    "no arm": robot(link("bus")),
    "no limits": ARM.replace(LIMIT, ""),
    "zero is out of range": ARM.replace('lower="-1"', 'lower="1.9999"'),
    "odd names": ARM.replace("hand", "main: #1 é").replace("lift", "no").replace("wrist", "010"),
    "folded at zero": robot(*ARM_ELEMENTS[:4], joint("wrist", "upper", "hand", xyz="-1 0 0")),
    "always touching": robot(fat("bus"), link("upper"), fat("hand"), *ARM_ELEMENTS[3:]),
}


@pytest.mark.parametrize("name", ROBOTS)
def test_init_prints_a_problem_that_passes_check_wherever_it_is_saved(idnp, tmp_path, name):
    status, text, _ = idnp("init", write(tmp_path / "dépôt #1" / "r.urdf", ROBOTS[name]))
    path = write(tmp_path / "elsewhere" / "problem.yaml", text.encode("ascii"))
    status, out, err = idnp("check", path)
    assert status == 0 and "inside the margin" not in out and "no limit on" not in err
    built = load_problem(path).robot
    assert built.base.value == ("fixed" if name in ("anchored", "massless") else "actuated")
    assert ("\n    - [bus, hand]" in text) == (name == "always touching")
    assert built.tip_link == {"no arm": "bus", "odd names": "main: #1 é"}.get(name, "hand")


def fingers(parent, names=("left", "right")):
    slide = '<limit lower="0" upper="0.04" velocity="0.1" effort="20"/>'
    for side, name in enumerate(names):
        yield link(name, '<box size="0.01 0.01 0.05"/>')
        yield joint(f"{name}_slide", parent, name, "prismatic", slide, f"0.2 {0.06 * side} 0")


def with_tool(*more):
    return robot(*ARM_ELEMENTS, *more, link("tcp", ""), joint("mount", "hand", "tcp", "fixed"))


TIPS = {
    "two fingers": (robot(*ARM_ELEMENTS, *fingers("hand")), "hand"),
    "one jaw": (robot(*ARM_ELEMENTS, *fingers("hand", ["moving_jaw"])), "hand"),
    "tool frame": (with_tool(*fingers("hand"), link("camera", ""), joint("a", "hand", "camera", "fixed")), "tcp"),
    "welded finger": (robot(*ARM_ELEMENTS, link("finger_tip"), joint("weld", "hand", "finger_tip", "fixed")), "hand"),
    "lone gripper": (robot(link("hand"), *fingers("hand")), "hand"),
}


@pytest.mark.parametrize("name", TIPS)
def test_init_does_not_take_a_finger_for_the_tip(idnp, tmp_path, name):
    urdf, tip = TIPS[name]
    assert f"  tip: {tip} " in idnp("init", write(tmp_path / "r.urdf", urdf))[1]


@pytest.mark.parametrize("base", ["actuated", "free_floating", "fixed"])
@pytest.mark.parametrize("name", ["lone gripper", "slow"])
def test_what_init_writes_is_solved(idnp, tmp_path, name, base):
    urdf = TIPS[name][0] if name in TIPS else ARM.replace('velocity="3"', 'velocity="0.0002"')
    path = write(tmp_path / "problem.yaml", idnp("init", write(tmp_path / "r.urdf", urdf), "--base", base)[1])
    assert idnp("plan", path, "--out", tmp_path, "--timeout", 120)[0] == 0
    assert np.ptp(read_plan(tmp_path / "plan.json").trajectory.positions, axis=0).max() > 1e-3


def test_init_says_which_base_it_guessed_and_turns_soft_limits_on(idnp, tmp_path):
    soft = ARM.replace(LIMIT, LIMIT + '<safety_controller soft_lower_limit="0.5" soft_upper_limit="1"/>')
    _, out, err = idnp("init", write(tmp_path / "r.urdf", soft))
    assert "taken to fly" in err and "CHECK: the robot is taken to fly" in out
    problem = load_problem(write(tmp_path / "problem.yaml", out))
    assert problem.robot.limits.lower[-1] == 0.5 and problem.queries[0].start.positions["wrist"] >= 0.5
    _, out, err = idnp("init", write(tmp_path / "r.urdf", ARM.replace('value="2"', 'value="1"', 1)))
    assert "base: fixed" in out and "its base has 20% of its mass" in err
    assert idnp("init", tmp_path / "r.urdf", "--base", "actuated")[2] == ""


def test_check_shows_the_orbit_the_bodies_and_what_the_thrusters_lack(idnp):
    out = idnp("check", VERSION_1 / "orbit.yaml")[1]
    assert "altitude 400 km" in out and "up to 313.2 m from the origin" in out and "force limit 100 N" in out
    assert re.search(r"\nfore .* 10 N +0.26 rad, 4 m +220 s\n", out) and re.search(r"\nroll .* 12 N m s\n", out)
    assert re.search(r"\nclient +all ", out) and re.search(r"\ndebris +retreat ", out)
    assert "\nthe layout lacks a pure force along +y," in out
    assert "without aft (in retreat), the layout lacks a pure force along +x," in out


def test_init_passes_on_its_options_and_xacro_arguments(idnp, tmp_path):
    text = robot('<xacro:arg name="kg" default="2"/>', *ARM_ELEMENTS).replace('value="2"', 'value="$(arg kg)"')
    out = idnp("init", write(tmp_path / "r.xacro", text), "--tip", "upper", "kg:=5", "--base", "free_floating")[1]
    built = load_problem(write(tmp_path / "problem.yaml", out)).robot
    assert (built.mass, built.tip_link, built.base.value) == (15, "upper", "free_floating")


def test_what_init_leaves_as_comments_can_be_switched_on(idnp, tmp_path, satellite_urdf):
    keys = "payloads|base_limits|objective|obstacles|keep_in|tip_rpy|positions|  - {(?!name: station)"
    text = re.sub(f"(?m)^( *)# (?={keys})", r"\1", idnp("init", satellite_urdf)[1])
    problem = load_problem(write(tmp_path / "problem.yaml", text))
    assert (problem.robot.mass, len(problem.scene.obstacles), len(problem.scene.keep_in)) == (65, 3, 1)


def test_verify_accepts_a_valid_plan_and_names_the_faults_of_another(idnp, tmp_path):
    status, out, _ = idnp("verify", VERSION_1 / "problem.yaml", VERSION_1 / "glide.json")
    assert status == 0 and "glide: valid; duration 20 s" in out
    impulse, delta_v = map(float, re.search(r"impulse (\S+) N s, delta-v (\S+) m/s", out).groups())
    assert impulse > 12 * 2 * 1.875 / 20 and delta_v == pytest.approx(
        impulse / 12, rel=1e-3
    )  # to the peak speed and back
    hurried = write(tmp_path / "mine.json", (VERSION_1 / "glide.json").read_text().replace("20.0", "2.0"))
    status, out, _ = idnp("verify", VERSION_1 / "problem.yaml", hurried, "--query", "glide")
    assert status == 1 and "velocity at " in out and "base_x" in out
    status, _, err = idnp("verify", VERSION_1 / "problem.yaml", hurried)
    assert status == 2 and "choose one with --query" in err


def test_verify_fails_a_plan_without_a_trajectory(idnp, tmp_path):
    status, out, _ = idnp(
        "verify", VERSION_1 / "problem.yaml", write(tmp_path / "glide.json", '{"status": "not_found"}')
    )
    assert status == 1 and "holds no trajectory" in out


def test_the_schema_describes_the_file_and_the_manual_has_each_of_its_keys(idnp):
    schema = json.loads(idnp("schema")[1])
    assert (schema["required"], schema["additionalProperties"]) == (["robot"], False)
    assert schema["$defs"]["SceneSection"]["properties"]["margin"]["default"] == 0.01
    keys = {key for section in (schema, *schema["$defs"].values()) for key in section["properties"]}
    for files in ([DOCS / "formats.md"], VERSION_1.glob("*.yaml")):
        assert keys <= {word for file in files for word in re.findall(r"\w+", file.read_text(encoding="utf-8"))}


@pytest.mark.parametrize("command", [name for name in COMMANDS if name not in ("simulate", "view")])
def test_the_manual_has_each_option(idnp, command):
    manual = (DOCS / "command-line.md").read_text(encoding="utf-8")
    options = set(re.findall(r"--[a-z-]+", idnp(command, "--help")[1])) - {"--help"}
    assert f"idnp {command}" in manual and options <= set(re.findall(r"--[a-z-]+", manual))


def test_the_example_can_be_copied_but_never_over_changes(idnp, tmp_path, paper_problem):
    assert Path(idnp("example")[1].strip()).is_file()
    copy = Path(idnp("example", "--out", tmp_path / "mine")[1].strip())
    assert copy.parent == tmp_path / "mine" and digest(load_problem(copy)) == digest(paper_problem)
    copy.write_text("changed")
    assert idnp("example", "--out", tmp_path / "mine")[0] == 2 and copy.read_text() == "changed"


def test_the_capture_example_can_be_copied_too(idnp, tmp_path):
    copy = load_problem(idnp("example", "capture", "--out", tmp_path)[1].strip())
    assert copy.robot.thrusters and digest(copy) == digest(load_problem(idnp("example", "capture")[1].strip()))
