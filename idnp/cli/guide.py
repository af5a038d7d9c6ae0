"""Guide a flight in closed loop: read one JSON object a line, and answer each with one line."""

from __future__ import annotations

import argparse
import sys

from idnp.cli import inputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `idnp guide`."""
    inputs.add_problem(parser)
    parser.add_argument("--query", metavar="NAME", help="the query to fly, if the problem has several")


def run(arguments: argparse.Namespace) -> int:
    """Answer until the input ends. Return 0, or 1 if the flight has been given up."""
    problem = inputs.load_and_warn(arguments.problem)
    query = inputs.only_query(problem, arguments.query)
    from idnp.files.dialogue import answer
    from idnp.guidance.guidance import Guidance
    from idnp.guidance.output import GuidancePhase

    guidance = Guidance(problem.robot, query)
    for line in sys.stdin.buffer:
        print(answer(guidance, line), flush=True)
    return int(guidance.phase is GuidancePhase.ABORT)
