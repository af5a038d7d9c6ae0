import csv
import json
import pickle
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from idnp import example_problem, load_problem
from idnp.campaign import trials
from idnp.campaign.run import run_campaign
from idnp.campaign.statistics import percentiles_of, rates_of
from idnp.campaign.trials import Run, Trials
from idnp.cli.main import main
from idnp.guidance import guidance
from idnp.simulation.guided import Dispersions, fly_guided
from idnp.view.guided import guided_report_of

pytest.importorskip("mujoco")
GUIDED = example_problem("guided")


@pytest.fixture
def flown(monkeypatch):
    """The seeds that are flown, by a stand-in for the flight: seed 3 aborts, and seed 7 makes contact."""
    seeds = []

    def run(self, robot):
        seeds.append(self.seed)
        outcome, reason = {3: ("abort", "=no pose"), 7: ("contact", "bus touched wing")}.get(self.seed, ("capture", ""))
        return Run(outcome, reason, 300.0, 50.0 + self.seed, None, 0.01, 0.01)

    monkeypatch.setattr(trials.Trial, "run", run)
    monkeypatch.setattr(guidance, "Guidance", lambda *_: None)
    return seeds


def montecarlo(folder, *words):
    return main(["montecarlo", str(GUIDED), "--out", str(folder), *words])


def test_no_contact_in_100_runs_bounds_its_rate_and_not_the_99th_percentile_of_fuel():
    rates = {rate.name: rate for rate in rates_of([Run("capture", "")] * 97 + [Run("abort", "")] * 3)}
    assert (rates["contact"].lower, rates["contact"].upper) == pytest.approx((0, 1 - 0.025**0.01))
    assert (rates["capture"].lower, rates["capture"].upper) == pytest.approx((0.9148, 0.9938), abs=1e-4)
    median, most = percentiles_of(list(np.arange(100.0, 0, -1)))
    assert median[1:] == (50, 40, 61) and most[1:] == (99, 97, None)


def test_a_campaign_reports_resumes_and_flies_again_what_has_changed(flown, tmp_path, capsys):
    assert montecarlo(tmp_path, "--runs", "5") == 0
    (tmp_path / "run-1.json").write_text('{"outcome": ')
    capsys.readouterr()
    assert montecarlo(tmp_path, "--runs", "8", "--resume") == 1 and flown[5:] == [1, 5, 6, 7]
    out, err = capsys.readouterr()
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert {"seed 7: contact; bus touched wing", "capture 6 75.0 % 34.9 to 96.8 %"} <= set(lines)
    assert "4 kept from before" in out and "runs flown: 4 of 4" in err
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert [float(row["impulse"]) for row in rows] == list(range(50, 58)) and rows[3]["reason"] == "'=no pose"
    assert "99th percentile: 57 N s" in "".join(ElementTree.parse(tmp_path / "runs.svg").getroot().itertext())
    assert montecarlo(tmp_path, "--runs", "2", "--resume", "--pose-noise", "2") == 0 and flown[9:] == [0, 1]
    assert json.loads((tmp_path / "run-7.json").read_text())["outcome"] == "contact"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([GUIDED, "--mass-error", "5"], "the mass error is a share"),
        ([GUIDED, "--pose-noise", "nan"], "--pose-noise is a factor above 0"),
        ([GUIDED, "--min-on-time", "20"], "0 to 2 seconds"),
        ([GUIDED, "--out", GUIDED], "it is a file, not a folder"),
        ([example_problem("capture")], "`idnp example guided`"),
    ],
)
def test_bad_input_is_named_before_anything_is_flown(flown, capsys, words, message):
    assert main(["montecarlo", *map(str, words)]) == 2
    assert message in capsys.readouterr().err and not flown


def test_a_worker_process_takes_a_run_and_answers_one_that_cannot_be_flown():
    problem = load_problem(GUIDED)
    work = pickle.loads(pickle.dumps(Trials(problem.robot, replace(problem.queries[0], abort=None), Dispersions())))
    ((seed, run),) = run_campaign(work, [4], jobs=2)
    assert (seed, run.outcome) == (4, "error") and "`abort`" in run.reason


def test_a_guided_flight_captures_a_body_that_it_was_not_told_of_and_is_shown_with_its_estimate():
    problem = load_problem(GUIDED)
    (query,) = problem.queries
    flight = fly_guided(problem.robot, query, 0, Dispersions())
    run = Run.of(flight)
    assert (run.outcome, run.plume_impulse, run.broken) == ("capture", 0, ()) and 0 < run.distance < 0.03
    stated, true = (each.scene.bodies[0].after(run.duration, problem.robot.orbit) for each in (query, flight.truth))
    assert np.abs(np.subtract(stated.xyz, true.xyz)).max() > 0.1
    report = guided_report_of(problem.robot, flight)
    errors, bounds = (series["values"] for series in report["charts"][0]["series"])
    assert errors[0] > 0.05 and errors[-1] < 0.01 and errors[-1] < 2 * bounds[-1]
    assert sum(item["role"] == "estimate" for item in report["items"]) == len(true.shapes)
    assert report["good"] and report["decisions"][-1]["action"] == "capture"
