"""What commit 4307345 offered still works.

`examples` and `urdf` are its files, and its `idnp plan` wrote the compressed plans in `written`. `problem.yaml` and
`plan.json` there are by `idnp init` and `idnp plan` of commit 5b3c5fe, with the URDF's path made relative.

`exports.json` holds each of its public names, with the parameters of those that are called:
`=` marks one with a default, and `*` one that is given by keyword.
"""

import inspect
import json
import lzma
import operator
from pathlib import Path

import pytest

import idnp

FOLDER = Path(__file__).parent
EXPORTS = json.loads((FOLDER / "exports.json").read_text(encoding="utf-8"))
LAST_WORDS = {
    "01_first_plan": "success in",
    "02_query_in_code": "least time:",
    "03_fly_and_view": "contacts: 0; goal reached: True",
    "04_own_omega": "searched in 2 dimensions",
    "05_servicing": "the bus pitched by",
    "06_campaign": "wrote 100 cases",
    "07_library": "without it:",
    "08_own_constraint": "proven at every instant",
    "09_pick_and_place": "with it, the servicer has",
}


@pytest.mark.parametrize("name", LAST_WORDS)
def test_its_examples_run_unchanged(run_script, name):
    if name == "03_fly_and_view":
        pytest.importorskip("mujoco", reason="MuJoCo is an optional extra")
    assert LAST_WORDS[name] in run_script(FOLDER / "examples" / f"{name}.py")[1].splitlines()[-1]


def test_its_exports_take_the_same_arguments_in_the_same_order():
    assert {name.partition(".")[0] for name in EXPORTS} <= set(idnp.__all__)
    for name, described in EXPORTS.items():
        export = operator.attrgetter(name)(idnp)
        if described is not None:
            signature, old = inspect.signature(export), described.split()
            in_order = [each.rstrip("=") for each in old if not each.startswith("*")]
            assert list(signature.parameters)[: len(in_order)] == in_order, name
            signature.bind(*in_order, **{each.strip("*="): None for each in old if each.startswith("*")})
            signature.bind(**{each.lstrip("*"): None for each in old if not each.endswith("=")})


def test_the_files_that_it_wrote_open_and_its_plan_is_still_valid():
    problem, plan = idnp.load_problem(FOLDER / "written/problem.yaml"), idnp.read_plan(FOLDER / "written/plan.json")
    verdict = idnp.verify(problem.robot, problem.queries[0], plan.trajectory)
    assert plan.solved and verdict.ok
    assert verdict.cost == pytest.approx(plan.cost)
    assert idnp.Planner(problem.robot).plan(problem.queries[0], timeout=120).solved


@pytest.mark.parametrize(("name", "key"), [("capture", "thrusts"), ("carry", "arrivals")])
def test_its_plans_with_thrusts_and_with_stops_open_whole_and_are_still_valid(tmp_path, name, key):
    text = lzma.decompress((FOLDER / "written" / f"{name}.json.xz").read_bytes())
    (tmp_path / "old.json").write_bytes(text)
    plan = idnp.read_plan(tmp_path / "old.json")
    idnp.write_plan(plan, tmp_path / "new.json")
    old, new = json.loads(text), json.loads((tmp_path / "new.json").read_bytes())
    del old["fingerprint"]
    assert old[key] and {each: new[each] for each in old} == old
    problem = idnp.load_problem(FOLDER / "written" / f"{name}.yaml")
    verdict = idnp.verify(problem.robot, problem.queries[0], plan.trajectory)
    assert verdict.faults == ()
    assert (verdict.cost, verdict.impulse) == pytest.approx((plan.cost, plan.impulse), rel=1e-3)
