"""Plan every query of a problem file, and write one plan file for each."""

from __future__ import annotations

import argparse
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from idnp.cli import inputs, sweep
from idnp.cli.output import say
from idnp.planning import METHODS
from idnp.second_core import THREADS

if TYPE_CHECKING:
    from idnp.campaign.folder import Outcome
    from idnp.model.robot import Robot
    from idnp.problem.query import Query

_LISTED_FAILURES = 20
_FUEL = ("impulse", "delta_v", "propellant")  # shown only for a robot that has them
_COLUMNS: dict[str, tuple[str, Callable[[list[float]], float], str]] = {
    "median time": ("planning_time", statistics.median, "s"),
    "longest time": ("planning_time", max, "s"),
    "median flight": ("duration", statistics.median, "s"),
    "median cost": ("cost", statistics.median, ""),
    "least clearance": ("clearance", min, "m"),
    "median impulse": ("impulse", statistics.median, "N s"),
    "median delta-v": ("delta_v", statistics.median, "m/s"),
    "median propellant": ("propellant", statistics.median, "kg"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `idnp plan`."""
    inputs.add_problem(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the plans")
    parser.add_argument("--query", action="append", metavar="NAME", help="plan only this query; may be repeated")
    parser.add_argument("--method", choices=METHODS, default="idnp", help="default: %(default)s")
    parser.add_argument(
        "--timeout", type=inputs.seconds, default=10.0, metavar="S", help="for each query (default: %(default)g s)"
    )
    inputs.add_workers(parser, "plan")
    parser.add_argument(
        "--threads", type=int, choices=THREADS, default=1, help="with 2, share the search among moving obstacles"
    )
    parser.add_argument("--resume", action="store_true", help="keep finished plans whose problem is unchanged")
    parser.add_argument("--csv", action="store_true", help="also write each trajectory as CSV")
    parser.add_argument("--keep-grids", action="store_true", help="also write the search's grids, for `idnp view`")
    parser.add_argument(
        "--sweep",
        action="append",
        type=sweep.parsed,
        metavar="KEY=VALUES",
        help="plan with each value of a weight or a number of the file, such as scene.margin=0.1,0.2; may be repeated",
    )


def run(arguments: argparse.Namespace) -> int:
    """Return 0 if every query is solved, and 1 if some are not."""
    began = time.monotonic()
    problem = inputs.load_and_warn(arguments.problem)  # first, so that bad input does not wait for the imports
    chosen = tuple(inputs.query_named(problem, name) for name in dict.fromkeys(arguments.query or ()))
    queries = chosen or problem.queries
    variants = sweep.variants(arguments.problem, problem, queries, arguments.sweep) if arguments.sweep else []
    groups: dict[Robot, list[Query]] = {} if variants else {problem.robot: list(queries)}
    for variant in variants:
        groups.setdefault(variant.robot, []).append(variant.query)
    answers = [_plan(robot, own, arguments) for robot, own in groups.items()]
    kept = [outcome for before, _ in answers for outcome in before]
    by_name = {outcome.name: outcome for before, planned in answers for outcome in (*before, *planned)}
    outcomes = [by_name[query.name] for query in [each.query for each in variants] or queries]
    _print_summary(outcomes)
    if variants:
        from idnp.cli.sweep_report import report

        report(list(zip(variants, outcomes, strict=True)), arguments.out)
    solved = sum(outcome.status.solved for outcome in outcomes)
    resumed = f", {len(kept)} kept from before" if arguments.resume else ""
    say(f"{solved} of {len(outcomes)} solved in {time.monotonic() - began:.1f} s{resumed}; plans in {arguments.out}")
    return int(solved < len(outcomes))


def _plan(robot: Robot, queries: Sequence[Query], arguments: argparse.Namespace) -> tuple[list[Outcome], list[Outcome]]:
    """The outcomes of the plans that are kept from before, and of those that are made now."""
    from idnp.campaign.folder import PlanFolder
    from idnp.campaign.run import run_campaign
    from idnp.campaign.work import Campaign
    from idnp.cli.terminal import with_progress

    campaign = Campaign(
        robot, tuple(queries), arguments.method, arguments.timeout, arguments.keep_grids, arguments.threads
    )
    folder = PlanFolder(arguments.out, campaign, csv=arguments.csv)
    kept = folder.finished() if arguments.resume else {}
    pending = [index for index in range(len(queries)) if index not in kept]
    with closing(run_campaign(campaign, pending, arguments.jobs, arguments.scheduler)) as answers:
        return list(kept.values()), [folder.write(index, plan) for index, plan in with_progress(answers, len(pending))]


def _print_summary(outcomes: Sequence[Outcome]) -> None:
    from idnp.cli.terminal import figure, print_table

    failures = [outcome for outcome in outcomes if not outcome.status.solved]
    for failure in failures[:_LISTED_FAILURES]:
        say(f"{failure.name}: {failure.status.value}: {failure.message}")
    if failures[_LISTED_FAILURES:]:
        print(f"... and {len(failures) - _LISTED_FAILURES} more, each with its cause in its plan file")
    if failures:
        print()
    statuses = sorted({outcome.status for outcome in outcomes}, key=lambda status: (not status.solved, status.value))
    columns = {
        heading: column
        for heading, column in _COLUMNS.items()
        if column[0] not in _FUEL or any(getattr(outcome, column[0]) is not None for outcome in outcomes)
    }

    def row(group: Sequence[Outcome]) -> Iterator[object]:
        yield from (group[0].status.value, len(group))
        for field, choose, unit in columns.values():
            values = [getattr(outcome, field) for outcome in group if getattr(outcome, field) is not None]
            yield figure(choose(values) if values else None, unit)

    groups = ([outcome for outcome in outcomes if outcome.status is status] for status in statuses)
    print_table(["status", "queries", *columns], (list(row(group)) for group in groups))
    if moving := sum(outcome.ends_in_motion for outcome in outcomes):
        print(f"plans that end in motion: {moving}; another plan must take over where each ends")
