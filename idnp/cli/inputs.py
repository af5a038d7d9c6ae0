"""The arguments that subcommands share, and the loading of the files that they name."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from idnp.cli.output import warn
from idnp.cli.sweep import MARK, changed_problem, changes_in
from idnp.errors import InputError

if TYPE_CHECKING:
    from idnp.problem.query import Problem, Query
    from idnp.result import Plan


def add_problem(parser: argparse.ArgumentParser) -> None:
    """Add PROBLEM."""
    parser.add_argument("problem", type=Path, metavar="PROBLEM", help="the problem file, in YAML")


def add_problem_and_plan(parser: argparse.ArgumentParser) -> None:
    """Add PROBLEM, PLAN and --query, for `load_problem_and_plan`."""
    add_problem(parser)
    parser.add_argument("plan", type=Path, metavar="PLAN", help="the plan file, in JSON")
    parser.add_argument("--query", metavar="NAME", help="the query that the plan answers (default: the file's name)")


def add_workers(parser: argparse.ArgumentParser, verb: str) -> None:
    """Add --jobs and --scheduler, for a campaign."""
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=count, default=1, metavar="N", help=f"processes to {verb} in (default: 1)")
    where.add_argument("--scheduler", metavar="ADDRESS", help=f"{verb} on the workers of this Dask scheduler")


def load_problem_and_plan(arguments: argparse.Namespace, visuals: bool = False) -> tuple[Problem, Query, Plan]:
    """The problem, the plan and the query that it answers. Prints the problem's warnings; raises `InputError`."""
    from idnp.files.plan import read_plan

    problem = load_and_warn(arguments.problem, visuals)
    plan = read_plan(arguments.plan)
    names = [query.name for query in problem.queries]
    stem = arguments.plan.stem
    if stem not in names:
        stem, _, label = stem.rpartition(MARK)
        if stem in names and (changes := changes_in(label)):
            problem = changed_problem(arguments.problem, changes, visuals)
    if arguments.query is None and len(names) > 1 and stem not in names:
        raise InputError(f"{arguments.problem} has no query named {arguments.plan.stem!r}: choose one with --query")
    return problem, query_named(problem, arguments.query or (stem if names[1:] else names[0])), plan


def load_and_warn(path: Path, visuals: bool = False) -> Problem:
    """A problem, with its warnings printed to standard error. Raises `InputError`."""
    from idnp.files.problem import load_problem

    problem = load_problem(path, visuals)
    for warning in problem.warnings:
        warn(warning)
    return problem


def query_named(problem: Problem, name: str) -> Query:
    """One of a problem's queries. Raises `InputError` for an unknown name."""
    from idnp.model.robot import describe_unknown

    queries = {query.name: query for query in problem.queries}
    if name not in queries:
        raise InputError(f"--query: unknown query {describe_unknown(name, list(queries))}")
    return queries[name]


def only_query(problem: Problem, name: str | None) -> Query:
    """The query with this name, or without one the problem's only query. Raises `InputError`."""
    if name is None and len(problem.queries) > 1:
        raise InputError(f"the problem has {len(problem.queries)} queries: choose one with --query")
    return query_named(problem, problem.queries[0].name if name is None else name)


def seconds(text: str) -> float:
    """An argument that is a time above zero."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not value > 0:
        raise argparse.ArgumentTypeError(f"must be a number of seconds above 0, such as 2.5, not {text!r}")
    return value


def count(text: str) -> int:
    """An argument that is a whole number above zero."""
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, not {text!r}")
    return int(text)
