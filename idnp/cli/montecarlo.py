"""Fly guidance many times in MuJoCo, with drawn bodies and errors, and report how often it captures and aborts."""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import fields, replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from idnp.cli import inputs
from idnp.cli.output import say, warn
from idnp.errors import InputError

if TYPE_CHECKING:
    from idnp.campaign.trials import Run, Trials
    from idnp.simulation.guided import Dispersions

_LISTED = 20  # runs that were not clean captures
_FIGURES = {"impulse": "N s", "propellant": "kg", "duration": "s", "distance": "m"}
_SIGMAS = ("position_sigma", "position_sigma_per_metre", "attitude_sigma", "attitude_sigma_per_metre")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `idnp montecarlo`."""
    inputs.add_problem(parser)
    parser.add_argument("--query", metavar="NAME", help="the query to fly, if the file has several")
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--runs", type=inputs.count, default=100, metavar="N", help="default: %(default)s")
    what.add_argument("--replay", type=_seed, metavar="SEED", help="fly this run again, and write a page that shows it")
    parser.add_argument("--seed", type=_seed, default=0, help="that of the first run; each next has one more")
    parser.add_argument("--out", type=Path, default=Path("montecarlo"), metavar="DIR", help="default: %(default)s")
    for name, default, metavar, meaning in (
        ("--mass-error", 0.05, "SHARE", "the robot's mass is off by up to this"),
        ("--thrust-error", 0.05, "SHARE", "each thruster is off by up to this"),
        ("--min-on-time", 0.02, "SECONDS", "the shortest pulse, unless a thruster's own is longer"),
        ("--pose-noise", 1.0, "FACTOR", "times the noise of the usual pose sensor"),
    ):
        parser.add_argument(
            name, type=float, default=default, metavar=metavar, help=f"{meaning} (default: {default:g})"
        )
    inputs.add_workers(parser, "fly")
    parser.add_argument(
        "--resume", action="store_true", help="keep finished runs whose problem and errors are the same"
    )


def run(arguments: argparse.Namespace) -> int:
    """Return 0 if every run ends in a capture or an abort, and 1 after a contact, a miss or an error."""
    began = time.monotonic()
    trials = _trials(arguments)
    from idnp.campaign.run import run_campaign
    from idnp.campaign.trials import RunFolder
    from idnp.cli.terminal import with_progress

    folder = RunFolder(arguments.out, trials)
    if arguments.replay is not None:
        return _replay(trials, arguments.replay, arguments.out)
    seeds = range(arguments.seed, arguments.seed + arguments.runs)
    runs = folder.finished(seeds) if arguments.resume else {}
    pending = [seed for seed in seeds if seed not in runs]
    with closing(run_campaign(trials, pending, arguments.jobs, arguments.scheduler)) as answers:
        for seed, answer in with_progress(answers, len(pending), "runs flown", logged=True):
            runs[seed] = folder.write(seed, answer)
    runs = dict(sorted(runs.items()))
    _print_summary(runs)
    _write_summary(trials, runs, arguments.out)
    resumed = f", {len(runs) - len(pending)} kept from before" if arguments.resume else ""
    took = f"{len(runs)} run{'s' * (len(runs) > 1)} in {time.monotonic() - began:.0f} s"
    say(f"{took}{resumed}; the table and the plots are in {arguments.out}")
    say("to see a run, give the same options with --replay SEED in place of --runs")
    return int(not all(map(_is_safe, runs.values())))


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number, 0 or more, not {text!r}")
    return int(text)


def _trials(arguments: argparse.Namespace) -> Trials:
    problem = inputs.load_and_warn(arguments.problem, visuals=arguments.replay is not None)
    if arguments.query is None and len(problem.queries) > 1:
        raise InputError(f"{arguments.problem} has {len(problem.queries)} queries: choose one with --query")
    query = inputs.query_named(problem, arguments.query or problem.queries[0].name)
    from idnp.campaign.trials import Trials
    from idnp.guidance.guidance import Guidance
    from idnp.simulation.options import need_mujoco

    need_mujoco()
    dispersions = _dispersions(arguments)
    if query.abort is None:
        raise InputError(
            f"{arguments.problem} has no `abort` rule, which guidance needs. `idnp example guided` is the capture "
            "example with one, and with the client's `uncertainty`"
        )
    Guidance(problem.robot, query)  # refuses what no run could fly, and compiles once for all workers
    if not any(body.uncertainty for body in query.scene.bodies):
        warn("no body has an `uncertainty`, so every run meets the same tumble")
    return Trials(problem.robot, query, dispersions)


def _dispersions(arguments: argparse.Namespace) -> Dispersions:
    from idnp.simulation.guided import Dispersions
    from idnp.simulation.sensor import SensorModel

    if not 0 < arguments.pose_noise < float("inf"):
        raise InputError(f"--pose-noise is a factor above 0, such as 2 for twice the noise; got {arguments.pose_noise}")
    usual = SensorModel()
    sensor = replace(usual, **{name: arguments.pose_noise * getattr(usual, name) for name in _SIGMAS})
    return Dispersions(arguments.mass_error, arguments.thrust_error, arguments.min_on_time, sensor)


def _is_safe(run: Run) -> bool:
    return run.outcome in ("capture", "abort")


def _replay(trials: Trials, seed: int, folder: Path) -> int:
    from idnp.campaign.trials import Run
    from idnp.cli.terminal import print_table
    from idnp.simulation.guided import fly_guided
    from idnp.view.document import write_guided_view

    flight = fly_guided(trials.robot, trials.query, seed, trials.dispersions)
    page = folder / f"{trials.name(seed)}.html"
    write_guided_view(trials.robot, flight, page)
    print_table(["time", "decision", "reason"], ((f"{e.time:.1f} s", e.action, e.reason) for e in flight.decisions))
    summary = Run.of(flight)
    say(f"seed {seed}: {_story(summary)}; {flight.impulse:.4g} N s in {flight.flown.duration:.1f} s", f"wrote {page}")
    return int(not _is_safe(summary))


def _story(run: Run) -> str:
    remarks = [run.reason, *run.broken]
    remarks += [f"it fires {run.plume_impulse:.3g} N s at something"] * (run.plume_impulse > 0)
    return "; ".join([run.outcome, *filter(None, remarks)])


def _print_summary(runs: Mapping[int, Run]) -> None:
    from idnp.campaign.statistics import CONFIDENCE, rates_of
    from idnp.cli.terminal import print_table

    if odd := [f"seed {seed}: {_story(run)}" for seed, run in runs.items() if _story(run) != "capture"]:
        say(*odd[:_LISTED], *[f"... and {len(odd) - _LISTED} more"] * (len(odd) > _LISTED), "")
    interval = f"{100 * CONFIDENCE:g} % interval"
    rates = [
        (rate.name, rate.runs, f"{100 * rate.share:.1f} %", f"{100 * rate.lower:.1f} to {100 * rate.upper:.1f} %")
        for rate in rates_of(list(runs.values()))
    ]
    print_table(["", "runs", "rate", interval], rates)
    print_table(["", "median", interval, "99th percentile", interval, "greatest"], _figures(runs))


def _figures(runs: Mapping[int, Run]) -> Iterator[list[str]]:
    from idnp.campaign.statistics import percentiles_of
    from idnp.cli.terminal import figure

    for name, unit in _FIGURES.items():
        if values := [getattr(run, name) for run in runs.values() if getattr(run, name) is not None]:
            row = [{"duration": "flight time", "distance": "distance from the goal"}.get(name, name)]
            for _, value, lower, upper in percentiles_of(values):
                ends = [f"{word} {end:.4g}" for word, end in (("from", lower), ("to", upper)) if end is not None]
                row += [figure(value, unit), " ".join(ends) + " up" * (upper is None) if ends else "too few runs"]
            yield [*row, figure(max(values), unit)]


def _write_summary(trials: Trials, runs: Mapping[int, Run], folder: Path) -> None:
    from idnp.atomic import write_bytes, write_text
    from idnp.campaign.trials import Run
    from idnp.files.sheet import csv_text

    names = [each.name for each in fields(Run)]
    rows = ([seed, *(vars(run) | {"broken": ". ".join(run.broken)}).values()] for seed, run in runs.items())
    write_text(folder / "runs.csv", csv_text(["seed", *names], rows))
    if find_spec("matplotlib") is None:
        (folder / "runs.svg").unlink(missing_ok=True)
        warn("the plots need matplotlib: install idnp[plots], and repeat the command with --resume")
        return
    from idnp.campaign.plots import plot_runs

    write_bytes(folder / "runs.svg", plot_runs(trials.query, runs))
