"""Each benchmark runs at its smallest size, and counts what it should. Their times are never judged here."""

import importlib
import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks.contenders import Run
from benchmarks.experiment import write_experiment
from benchmarks.report import report
from idnp import example_problem, load_problem
from idnp.budget import Budget
from idnp.model.kinematics import tip_pose
from idnp.planning.prepared import Prepared
from idnp.planning.task import Task
from idnp.problem.admission import admit

EXAMPLE = example_problem()


def rows_of(text):
    """The rows of a Markdown table, each by its columns' names."""
    header, _, *rows = (line[2:-2].split(" | ") for line in text.splitlines() if line.startswith("|"))
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.fixture
def run(capsys):
    """`run(name, *arguments)` gives the rows that a benchmark prints."""

    def run(name, *arguments):
        importlib.import_module(f"benchmarks.{name}").main([str(each) for each in arguments])
        return rows_of(capsys.readouterr().out)

    return run


def column(rows, name):
    return [row[name] for row in rows]


def test_the_experiment_has_280_starts_on_the_papers_grid_and_half_need_the_slot(tmp_path):
    problem = load_problem(write_experiment(tmp_path / "paper.yaml"))
    starts = np.array([problem.robot.vector(query.start.positions) for query in problem.queries])
    tips = tip_pose(problem.robot, starts)[:, :3, 3]
    nodes = np.array([[int(digit) for digit in query.name[1::2]] for query in problem.queries])
    np.testing.assert_allclose(tips, [-1, -5, -1] + nodes * np.array([16, 10, 16]) / 9, atol=1e-5)
    assert (len(tips), np.sum(tips[:, 0] < 5.25)) == (280, 140)
    for query in problem.queries[::20]:
        admit(problem.robot, query)


def test_an_unsolved_query_counts_at_its_time_and_a_ratio_is_over_the_queries_that_both_solved():
    runs = [Run("idnp", name, True, cpu, cpu) for name, cpu in (("a", 0.1), ("b", 0.3), ("c", 9.0))]
    runs += [Run("paper", "a", True, 2.0, 2.0, True), Run("paper", "b", False, 18.0, 18.0, True)]
    paper = rows_of(report(runs, apart="b"))[1]
    assert (paper["Solved"], paper["By the knots"], paper["Solved of b"]) == ("1 of 2", "2", "0 of 1")
    assert (paper["Median CPU, s"], paper["CPU against idnp"]) == ("10", "20")


def test_a_comparison_writes_its_table_and_plots_and_resumes(run, tmp_path):
    pytest.importorskip("matplotlib", reason="the plots need Matplotlib")
    pytest.importorskip("ompl", reason="the peers need OMPL")
    arguments = EXAMPLE, "--out", tmp_path, "--timeout", 600, "--methods", "idnp", "idnp_first", "rrt"
    rows = run("compare", *arguments)
    assert column(rows, "Solved") == ["1 of 1"] * 3
    assert rows_of((tmp_path / "table.md").read_text()) == rows
    for plot in ("solved.png", "iterations_idnp.png"):
        assert (tmp_path / plot).read_bytes().startswith(b"\x89PNG")

    resumed = run("compare", *arguments, "rrt_ipopt", "--resume")
    assert resumed[:3] == rows and resumed[3]["By the knots"] == "1"
    assert len([json.loads(line) for line in (tmp_path / "runs.jsonl").read_text().splitlines()]) == 4


def test_the_peers_collision_check_agrees_with_the_planners(paper_problem):
    from benchmarks.motion_check import line_check

    task = Task(Prepared(paper_problem.robot), paper_problem.queries[0], Budget())
    configurations = np.random.default_rng(0).uniform(np.maximum(task.lower, -5), np.minimum(task.upper, 9), (300, 9))
    is_clear, expected = line_check(task, 0.1), task.intrusion(configurations, np.zeros(300)) == 0
    assert [is_clear(q, q) for q in configurations * task.levers] == expected.tolist()
    assert 50 < expected.sum() < 250
    before, behind = np.zeros((2, 9))
    behind[0] = 10.0
    assert is_clear(behind * task.levers, behind * task.levers) and not is_clear(before, behind * task.levers)


def test_tuning_the_range(run):
    pytest.importorskip("ompl", reason="the peers need OMPL")
    assert column(run("tune_range", EXAMPLE, "--ranges", 0.5, 1, "--timeout", 600), "Paths found") == ["1 of 1"] * 2


def test_the_exact_problems_objective_is_the_verifiers_cost(run):
    (row,) = run("cost", EXAMPLE, "--iterations", 10)
    assert float(row["Exact objective"]) == pytest.approx(float(row["Exact true cost"]), rel=0.03)


@pytest.mark.parametrize("chosen", [[EXAMPLE], ["--match", "x2y7z2|x1y5z2|x1y4z2"]], ids=["example", "unstable"])
def test_replayed_efforts_keep_the_tip_within_5_mm(run, chosen):
    assert [0 < float(drift) < 5 for drift in column(run("replay", *chosen), "Greatest, mm")] == [True, True]


def test_a_checkout_against_itself_has_the_same_costs(run):
    (row,) = run("against", Path(__file__).parents[2], EXAMPLE, "--timeout", 600)
    assert (row["Solved"], row["By the other"], row["Median cost ratio"]) == ("1 of 1", "1 of 1", "1")


def test_the_steps_add_up_to_a_whole_query(run):
    rows = run("steps", "--count", 1)
    for kind in ("Capture", "Its correction", "The paper's experiment"):
        assert sum(map(int, column(rows, kind))) == pytest.approx(100, abs=2)


def test_memory(run):
    assert column(run("memory", EXAMPLE, "--queries", 5), "Solved") == list("12345")


def test_growth(run):
    rows = run("growth", "--queries", 1, "--obstacles", 40)
    assert [(row["Length, m"], row["Obstacles"]) for row in rows] == [("16", "4"), ("16", "40"), ("160", "4")]
    assert column(rows, "Solved") == ["1 of 1"] * 3


def test_large_problems_at_a_small_scale(run):
    rows = {row["Problem"]: row for row in run("large", "--scale", 0.1, "--timeout", 600)}
    assert rows.pop("sealed_room")["Status"] == "not_found"
    assert {row["Status"] for row in rows.values()} == {"success"}
    assert rows["scan"]["Valid against the true wall"] == "True"


def test_the_arms_peer_is_judged_by_the_verifier(run, tmp_path):
    pytest.importorskip("ompl", reason="the peers need OMPL")
    pytest.importorskip("toppra", reason="this peer needs TOPP-RA")
    (tmp_path / "arm.yaml").write_text(
        f"version: 1\nrobot: {{urdf: {EXAMPLE.parents[1] / 'urdf' / 'satellite_arm.urdf'}, tip: tcp, base: fixed}}\n"
        "queries: [{name: swing, start: {}, goal: {positions: {shoulder_yaw: 1, shoulder_pitch: -0.5, elbow: 0.5}}}]\n"
    )
    own, peer = run("arm_peer", tmp_path / "arm.yaml", "--timeout", 600)
    assert (own["Verified"], peer["Trajectories"]) == ("1", "1 of 1")
    assert (peer["Verified"], peer["Faults"]) == ("0", "effort 1")  # a cubic overshoots where the torque switches


def test_openscvx_is_judged_by_the_verifier(run):
    pytest.importorskip("openscvx", reason="this peer needs OpenSCvx")
    own, peer = run("scvx", "--kinds", "docking", "--count", 1)
    assert (own["Verified"], peer["Verified"]) == ("1 of 1", "1 of 1")
    assert float(own["Median impulse, N s"]) == pytest.approx(float(peer["Median impulse, N s"]), rel=0.1)


def test_refinement(run):
    rows = run("refinement", EXAMPLE, "--timeout", 600)
    assert column(rows, "Grid") == ["refined", "first", "coarse", "uniform"]
    assert rows[0]["Solved"] == "1 of 1"
    assert float(rows[0]["Median cells"]) < float(rows[3]["Median cells"])


def test_features(run):
    rows = run("features", EXAMPLE)
    assert column(rows, "Solved") == ["1 of 1"] * 4
    assert rows[2]["Same plan, bit for bit"] == "1"


def test_startup(run):
    assert column(run("startup", "--warm-only", "--repeats", 1), "Caches") == ["filled"]


def test_a_capture_is_held_in_the_simulator_and_keeps_to_inverse_square_gravity(run, tmp_path):
    pytest.importorskip("mujoco", reason="MuJoCo is an optional extra")
    arguments = example_problem("capture"), "--timeout", 120, "--plans", tmp_path
    flown, replayed = run("simulated", *arguments)[0], run("orbit", *arguments)[0]
    assert float(flown["From the goal, mm"]) < 20 and flown["Contacts"] == "0"
    assert float(replayed["Model's force, mm"]) < 0.1 and float(replayed["No orbit, mm"]) > 1000


def test_soft_capture_beside_the_convex_scheme(run):
    pytest.importorskip("clarabel", reason="Clarabel is an optional extra")
    ours, peer = run("soft_capture", "--count", 3, "--peers", "2:8")
    assert ours["Solved"] == peer["Solved"] == "3 of 3"
    assert 50 < float(peer["Ours on those"]) < float(peer["Median impulse, N s"])


def test_captures(run):
    assert column(run("captures", "--count", 1, "--timeout", 120), "Solved") == ["1 of 1"] * 3


def test_a_detumble_takes_no_more_than_a_locked_arm(run):
    (row,) = run("missions", "--count", 1, "--timeout", 600)
    assert row["Status"] == "success" and 0.7 < float(row["Ratio"]) < 1.3
    assert float(row["Detumble, N s"]) < float(row["At once, N s"])


def test_a_capture_is_corrected_at_each_instant(run):
    (row,) = run("corrections", "--count", 1, "--instants", 2, "--timeout", 600)
    assert (row["Corrections"], row["With the same arrival"]) == ("2", "2")


def test_two_threads_give_the_plans_of_one(run):
    (row,) = run("threads", "--cases", "tumbling_scan", "--count", 2)
    assert row["The same plan"] == "2 of 2"
