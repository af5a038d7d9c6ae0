import math
import subprocess
import sys

import pytest
from files.samples import ARM, LIMIT, PROBLEM, digest, refusal, write_problem

from idnp.errors import InputError, Status
from idnp.files.problem import load_problem, read_problem
from idnp.files.urdf import parse_urdf
from idnp.model import capacity
from idnp.problem.goal import Goal

ZONED = PROBLEM.replace("scene:\n", "scene:\n  keep_in: [{min: [0, 0, 0], max: [9, 8, 7]}]\n") + "# café\n"
UNTIDY = {
    "bom": ZONED.encode("utf-8-sig"),
    "crlf": ZONED.replace("\n", "\r\n"),
    "utf-16": ZONED.replace("\n", "\r\n").encode("utf-16"),
    "windows": ZONED.encode("cp1252"),
    "exponent": ZONED.replace("0.001", "1e-3"),
    "leading zero": ZONED.replace("[9, 8, 7]", "[09, +8., '7']"),
    "no spaces": ZONED.replace("[1, 2, 3]", "[1,2,3]"),
    "joint order": ZONED.replace("lift: 0.5, base_x: 1", "base_x: 1, lift: 0.5"),
    "corner order": ZONED.replace("min: [0, 0, 0], max: [9, 8, 7]", "min: [9, 0, 7], max: [0, 8, 0]"),
    "document marks": f"---\n{ZONED}---\n",
    "empty sections": ZONED + "limits:\npointing:\n",
    "no version": ZONED.replace("version: 1\n", ""),
    "merge": ZONED.replace("{name: wall,", "{<<: {name: wall, xyz: [0, 0, 1]},"),
    "alias": ZONED.replace("min: [0, 0, 0]", "min: &zero [0, 0, 0]") + "gravity: *zero\n",
}


@pytest.mark.parametrize("name", UNTIDY)
def test_an_untidy_file_gives_the_same_problem(tmp_path, name):
    tidy = load_problem(write_problem(tmp_path, ZONED))
    assert digest(load_problem(write_problem(tmp_path / "données à moi", UNTIDY[name]))) == digest(tidy)


def changed(old, new):
    assert old in PROBLEM
    return PROBLEM.replace(old, new, 1)


def with_robot(keys):
    return changed("tip: hand", f"tip: hand, {keys}")


ALIASES = "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(40))
BROKEN = [
    ("", "is empty"),
    ("- 1\n", "a problem file is a YAML mapping"),
    (PROBLEM[:-8], "this is not valid YAML"),
    (changed("  margin", "\tmargin"), "line 4: this is not valid YAML"),
    (changed("scene:", "scene:\xa0"), "not no-break spaces"),
    (PROBLEM + "---\n" + PROBLEM, "line 10: a second YAML document"),
    (ALIASES, "over 5,000,000 values"),
    ("a: &a [*a]", "*a names no complete &a"),
    ("a: " + "[" * 100, "nested more than 64"),
    ("scene: {keep_in: [" + "{}, " * 1001, "keep_in: the list is too long; the most is 1,000"),
    (changed("0.001", "!degrees 3"), "the tag !degrees"),
    (changed("version: 1", "version: 2"), "line 1: version: this release reads version 1, not '2'"),
    (changed("margin", "margn"), "line 4: scene.margn: unknown key 'margn'; did you mean 'margin'?"),
    (changed("urdf:", "udrf:"), "robot.udrf: unknown key 'udrf'; did you mean 'urdf'?"),
    (changed(", tip: hand", ""), "line 2: robot.tip: this is missing"),
    (PROBLEM + "goal: {}\n", "line 9: the key 'goal' is given twice, first on line 8"),
    (changed("0.001", ""), "margin has no value"),
    (changed("0.001", ".nan"), "scene.margin: must be a number, not '.nan'"),
    (changed("0.5", "NaN"), "line 7: start.positions.lift: must be a finite number, not 'NaN'"),
    (changed("0.5", "true"), "must be a number, not 'true'"),
    (changed("0.5", "1e300"), "must be at most 1e+07"),
    (changed("0.001", "-0.001"), "must be at least 0, not '-0.001'"),
    (changed("2.5", "-2.5"), "line 6: scene.obstacles[0].box[1]: must be above 0, not '-2.5'"),
    (changed("0.001", "0,001"), "not '0,001' (write decimals with a point, not a comma)"),
    (changed("2.5", "2,5"), "line 6: 2,5 looks like a decimal comma"),
    (changed("[1, 2, 3]", "[1,2, 3]"), "1,2 looks like a decimal comma"),
    (changed("0.5", "0,5"), "0,5 looks like a decimal comma"),
    (changed("[1, 2, 3]", "[1, 2]"), "goal.tip_position: must be a list of 3 numbers, such as [1, 0, 0.5], not [1, 2]"),
    (changed("name: wall", "name: wall, sphere: 1"), "but has box and sphere"),
    (changed("name: wall", "name: wall, scale: 2"), "scale is for a mesh"),
    (changed("box: [1, 2.5, 3]", "mesh: wall.stl"), "scene.obstacles[0].mesh: 'wall.stl' was not found; tried"),
    (changed("scene:\n", "scene:\n  keep_in: [{min: [0, 0, 0], max: [1, 0, 1]}]\n"), "is flat"),
    (changed("lift:", "lfit:"), "line 7: start.positions.lfit: unknown joint 'lfit'; did you mean 'lift'?"),
    (changed("tip_position: [1, 2, 3]", "tolerance: 1"), "goal: needs tip_position, tip_rpy, links or positions"),
    (changed("goal: {tip_position: [1, 2, 3]}", ""), "goal: this is missing"),
    (changed("goal: {tip_position: [1, 2, 3]}", "queries: [{name: a}]"), "the query 'a' has no goal"),
    (changed("tip: hand", "tip: hnad"), "tip: unknown link 'hnad'; did you mean 'hand'?"),
    (with_robot("base: floating"), "must be 'actuated', 'free_floating' or 'fixed', not 'floating'"),
    (with_robot("base: fixed"), "the base is fixed, so there is no base_x"),
    (with_robot("locked: {lift: 0}"), "lift is locked"),
    (with_robot("ignore_collisions: [[bus, hnd]]"), "unknown link or obstacle 'hnd'"),
    (with_robot("ignore_collisions: [bus, hand]"), "ignore_collisions[0]: must be a pair of names, not 'bus'"),
    (with_robot("srdf: gone.srdf"), "robot.srdf: 'gone.srdf' was not found"),
    (PROBLEM + "limits: {wrst: {max: 1}}", "limits.wrst: unknown joint 'wrst'; did you mean 'wrist'?"),
    (PROBLEM + "limits: {wrist: {min: 3}}", "limits.wrist: the range from min 3 to max 2"),
    (PROBLEM + "limits: {wrist: {max: .nan}}", "limits.wrist.max: must be a number, not NaN"),
    (PROBLEM + "limits: {wrist: {velocity: 0}}", "limits.wrist.velocity: must be above 0"),
    (PROBLEM + "duration: {min: 5, max: 4}", "min 5 is above max 4"),
    (PROBLEM + "objective: {time: 1}", "objective.effort: this is missing"),
    (PROBLEM + "objective: {effort: 0, time: 0}", "cannot all be 0"),
    (PROBLEM + "pointing: [{axis: [1, 0, 0], angle: 1}]", "either a direction or a target"),
    (PROBLEM + "pointing: [{axis: [1, 0, 0], angle: 30, target: [1, 1, 1]}]", "angle: must be below 3.14159"),
    (PROBLEM + "pointing: [{axis: [0, 0, 0], angle: 1, target: [1, 1, 1]}]", "must not be [0, 0, 0]"),
    (PROBLEM + "pointing: [{link: eye, axis: [1, 0, 0], angle: 1, target: [1, 1, 1]}]", "unknown link 'eye'"),
    (PROBLEM + "queries: []", "queries: has 0 entries; the least is 1"),
    (PROBLEM + "queries: [{name: Run}, {name: run}]", "queries[1].name: another query is already named 'Run'"),
    (PROBLEM + "queries: [{name: a, obstacles: [{name: wall, sphere: 1}]}]", "already named 'wall'"),
    *(
        (PROBLEM + f"queries: [{{name: {name}}}]", "cannot name a plan's file")
        for name in ("../up", "/abs", "a\\b", "..", "x" * 201)
    ),
]


@pytest.mark.parametrize(("text", "cause"), BROKEN, ids=[cause for _, cause in BROKEN])
def test_a_broken_file_is_refused_with_its_cause(tmp_path, text, cause):
    path = write_problem(tmp_path, text)
    message = refusal(load_problem, path)
    assert message.startswith(str(path)) and cause in message


@pytest.mark.parametrize(
    ("text", "urdf", "status"),
    [
        (changed("arm.urdf", "gone.urdf"), ARM, Status.FILE_NOT_FOUND),
        (PROBLEM, ARM[:-20], Status.INVALID_ROBOT),
        (changed("lift:", "lfit:"), ARM, Status.UNKNOWN_JOINT),
        (PROBLEM, ARM.replace(LIMIT, '<mimic joint="wrist"/>', 1), Status.UNKNOWN_JOINT),
    ],
    ids=["missing", "cut off", "misspelt", "mimic"],
)
def test_a_refusal_carries_its_status(tmp_path, text, urdf, status):
    with pytest.raises(InputError) as caught:
        load_problem(write_problem(tmp_path, text, urdf))
    assert caught.value.status is status


def test_the_obstacles_of_scene_and_query_count_together(tmp_path, monkeypatch):
    path = write_problem(tmp_path, PROBLEM + "queries: [{name: a, obstacles: [{sphere: 1}]}]")
    assert [obstacle.name for obstacle in load_problem(path).queries[0].scene.obstacles] == ["wall", "obstacle 1"]
    monkeypatch.setattr(capacity, "OBSTACLES", 1)
    assert "over 1 obstacles" in refusal(load_problem, path)


@pytest.mark.parametrize("body", ["a: [" + "1," * 600 + "]", "a:\n" + "- [1, 2]\n" * 200, "a:\n" + "- b: 1\n" * 200])
def test_a_file_with_too_many_values_is_refused_before_it_is_parsed(tmp_path, monkeypatch, body):
    monkeypatch.setattr(capacity, "YAML_VALUES", 500)
    assert len(load_problem(write_problem(tmp_path, PROBLEM + "# a, b: c\n" * 500)).queries) == 1
    monkeypatch.setattr("yaml.parse", None)
    assert "it has over 500 values" in refusal(load_problem, write_problem(tmp_path, body))


def test_names_stay_as_they_are_written(tmp_path):
    problem = load_problem(write_problem(tmp_path, PROBLEM + "queries: [{name: no}, {name: 010}, {name: 1e3}]"))
    assert [query.name for query in problem.queries] == ["no", "010", "1e3"]


def test_the_defaults(tmp_path):
    (query,) = load_problem(write_problem(tmp_path, "robot: {urdf: arm.urdf, tip: hand}\ngoal: {}")).queries
    assert (query.name, query.goal, query.scene.margin, query.max_duration) == ("plan", Goal(), 0.01, math.inf)


def test_a_scene_alone_can_be_read_for_a_robot_from_elsewhere(tmp_path):
    path = write_problem(tmp_path, "robot: {urdf: gone.urdf, tip: hand}\nscene: {margin: 0.5}")
    config, problem = read_problem(path, parse_urdf(ARM))
    assert (config.tip, problem.scene.margin, problem.queries) == ("hand", 0.5, ())


def test_checking_input_loads_no_compiler(tmp_path):
    script = "import sys; from idnp.cli.main import main; main(sys.argv[1:]); sys.exit('numba' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, "check", write_problem(tmp_path)], capture_output=True)
    assert done.returncode == 0 and b"1 of 1 queries pass" in done.stdout


def test_the_example_is_the_outside_one(shared, paper_problem):
    outside = load_problem(shared / "problems" / "paper_example.yaml")
    assert digest(outside) == digest(paper_problem)


def test_angles_that_look_like_degrees_get_one_warning(tmp_path, satellite_urdf):
    def warnings(yaw):
        text = f"""robot: {{urdf: {satellite_urdf}, tip: tcp}}
scene: {{obstacles: [{{name: panel, sphere: 1, xyz: [5, 0, 0], rpy: [0, {yaw}, 0]}}]}}
goal: {{tip_rpy: [0, 0, {yaw}]}}"""
        (tmp_path / "p.yaml").write_text(text)
        return [each for each in load_problem(tmp_path / "p.yaml").warnings if "degrees" in each]

    assert not warnings(6.2832)
    assert warnings(90)[0].endswith("goal.tip_rpy (90), the rpy of panel (90)")
