from dataclasses import replace

import pytest
from files.samples import ARM, PROBLEM, binary_stl, refusal, write, write_problem

from idnp.campaign.folder import PlanFolder
from idnp.campaign.work import Campaign
from idnp.errors import Status
from idnp.files.problem import load_problem
from idnp.result import Plan

TEXT = PROBLEM + "queries: [{name: a}, {name: b, obstacles: [{mesh: rock.stl, xyz: [0, 9, 0]}]}]\n"


def campaign_in(folder, text=TEXT, urdf=ARM, mesh=None, **options):
    write(folder / "rock.stl", mesh or binary_stl())
    problem = load_problem(write_problem(folder, text, urdf))
    return Campaign(problem.robot, problem.queries, **options)


@pytest.fixture
def plans(tmp_path):
    """A folder in which query 0 has failed and query 1 has timed out."""
    folder = PlanFolder(tmp_path / "plans", campaign_in(tmp_path))
    folder.write(0, Plan(Status.NOT_FOUND))
    folder.write(1, Plan(Status.TIMED_OUT))
    return tmp_path / "plans"


CHANGES = {
    "moved and reformatted": ({"text": "# again\n" + TEXT.replace("0.001", "1e-3")}, {0, 1}),
    "another query added": ({"text": TEXT.replace("}]}]", "}]}, {name: c}]")}, {0, 1}),
    "one query's obstacle": ({"text": TEXT.replace("[0, 9, 0]", "[0, 8, 0]")}, {0}),
    "a mesh's content": ({"mesh": binary_stl()[:96] + b"\0\0\0\0" + binary_stl()[100:]}, {0}),
    "the timeout": ({"timeout": 20.0}, {0}),
    "the margin": ({"text": TEXT.replace("0.001", "0.002")}, set()),
    "the start": ({"text": TEXT.replace("lift: 0.5", "wrist: 0.5")}, set()),
    "a link's mass": ({"urdf": ARM.replace('value="2"', 'value="2.1"', 1)}, set()),
    "a limit": ({"text": TEXT + "limits: {lift: {effort: 1}}"}, set()),
    "the base": ({"text": TEXT.replace("tip: hand", "tip: hand, base: free_floating")}, set()),
    "the method": ({"method": "paper"}, set()),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_plan_is_kept_only_while_its_problem_is_unchanged(plans, tmp_path, name):
    change, kept = CHANGES[name]
    assert PlanFolder(plans, campaign_in(tmp_path / "elsewhere", **change)).finished().keys() == kept


def test_a_damaged_or_unfinished_plan_is_not_kept(plans, tmp_path):
    folder = PlanFolder(plans, campaign_in(tmp_path))
    write(plans / "a.json", (plans / "a.json").read_text()[:-10])
    folder.write(1, Plan(Status.INTERNAL_ERROR))
    assert folder.finished() == {}


def test_a_failure_removes_the_csv_of_an_earlier_plan(plans, tmp_path):
    stale = write(plans / "a.csv", "time")
    PlanFolder(plans, replace(campaign_in(tmp_path), timeout=1.0)).write(0, Plan(Status.TIMED_OUT))
    assert not stale.exists()


def test_a_folder_that_cannot_be_written_is_refused_before_planning(tmp_path):
    assert "it is a file, not a folder" in refusal(PlanFolder, write(tmp_path / "file", ""), campaign_in(tmp_path))
