"""The subcommands that plan nothing."""

import json
import re
from pathlib import Path

import pytest
from files.samples import ARM, ARM_ELEMENTS, INERTIAL, LIMIT, PROBLEM, digest, joint, link, robot, write, write_problem

from idnp.cli.main import COMMANDS
from idnp.files.problem import load_problem

VERSION_1 = Path(__file__).parents[1] / "files" / "version_1"
DOCS = Path(__file__).parents[2] / "docs"


def test_check_shows_joints_mass_shapes_and_the_clearance_of_the_start(idnp, tmp_path):
    status, out, err = idnp("check", write_problem(tmp_path, PROBLEM.replace("0.5", "0").replace("wall", "'[red]w'")))
    assert status == 0
    assert "6 kg, base actuated, tip hand" in out and "3 × sphere" in out
    assert re.search(r"lift +-1 +2 +3 +- +4\n", out)
    assert "1.8 m (bus and hand)" in out
    assert "warning: these joints have no limit" in err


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


def test_init_passes_on_its_options_and_xacro_arguments(idnp, tmp_path):
    text = robot('<xacro:arg name="kg" default="2"/>', *ARM_ELEMENTS).replace('value="2"', 'value="$(arg kg)"')
    out = idnp("init", write(tmp_path / "r.xacro", text), "kg:=5", "--tip", "upper", "--base", "free_floating")[1]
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
    for text in (DOCS / "formats.md", VERSION_1 / "problem.yaml"):
        assert keys <= set(re.findall(r"\w+", text.read_text(encoding="utf-8")))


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
