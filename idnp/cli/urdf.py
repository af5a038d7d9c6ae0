"""Write a problem's robot as the URDF that ros2_control needs, with the base on six joints."""

from __future__ import annotations

import argparse
import sys
from contextlib import redirect_stdout
from pathlib import Path

from idnp.cli import inputs
from idnp.cli.output import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add those of `idnp urdf`."""
    inputs.add_problem(parser)
    parser.add_argument("--out", type=Path, metavar="FILE", help="where to write it (default: standard output)")
    parser.add_argument("--world-frame", default="world", metavar="NAME", help="the link that the base hangs on")


def run(arguments: argparse.Namespace) -> int:
    """Write the URDF."""
    from idnp.atomic import write_text
    from idnp.cli.describe import plain_urdf, urdf_text
    from idnp.export.control_urdf import control_urdf
    from idnp.files.problem import load_problem

    with redirect_stdout(sys.stderr):  # A xacro file may print.
        problem = load_problem(arguments.problem, visuals=False, needs_goal=False)
        source = plain_urdf(arguments.problem, None)[1]
    for warning in problem.warnings:
        warn(warning)
    start = (*problem.queries, problem.defaults)[0].start
    text = urdf_text(control_urdf(source, problem.robot, arguments.world_frame, start.positions))
    if arguments.out:
        write_text(arguments.out, text + "\n")
    else:
        print(text)
    return 0
