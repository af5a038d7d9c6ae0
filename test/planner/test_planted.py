"""A problem that was built around a valid motion is solved, and Coal and Pinocchio accept the plan."""

from dataclasses import replace

import pytest
from planted import attempt, judged, planted

from idnp import Goal


@pytest.mark.parametrize("seed", range(0, 42, 5))
def test_a_planted_problem_is_solved(seed):
    result = attempt(seed, timeout=60)
    assert result.outcome == "solved", f"{result.kind}: {result.message}"


def test_the_judge_finds_a_margin_a_cone_and_a_goal_that_are_broken():
    problem = planted(14)
    query, (cone,) = problem.query, problem.query.pointing

    def fault(**changes):
        return judged(problem.specimen, replace(query, **changes), problem.witness)

    assert not fault()
    assert "margin" in fault(scene=replace(planted(56).query.scene, margin=9.0))
    assert "cone" in fault(pointing=(replace(cone, avoid=not cone.avoid),))
    assert "goal" in fault(goal=Goal((9.0, 0.0, 0.0)))


@pytest.mark.parametrize(
    ("seed", "features"),
    [
        (2, ("via", "corridor", "hold")),
        (3, ("via", "orbit", "thrusters", "wheels")),
        (43, ("frame",)),
        (70, ("frame",)),  # a floating arm of one joint meets its goal at one instant only
        (79, None),  # a brisk floating arm, whose flight strays from a spline that keeps its dynamics only roughly
        (358, None),  # its tip comes at a short corridor from the side
    ],
)
def test_a_planted_problem_with_features_is_solved(seed, features):
    result = attempt(seed, 120, features)
    assert result.outcome == "solved", f"{result.kind}: {result.message}"
