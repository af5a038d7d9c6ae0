"""Print a commented problem file for a robot, to start from."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from idnp.cli.output import complain, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `idnp init`."""
    parser.add_argument("robot", metavar="ROBOT", help="a URDF or xacro file: a path, or package://")
    parser.add_argument("xacro_args", nargs="*", type=_assignment, metavar="NAME:=VALUE", help="arguments for xacro")
    parser.add_argument(
        "--tip", metavar="LINK", help="the tool's link (default: the end of the longest arm, before its fingers)"
    )
    parser.add_argument(
        "--base",
        choices=("actuated", "free_floating", "fixed"),
        help="default: fixed for a robot that is anchored to `world` or has a light base, else actuated",
    )


def run(arguments: argparse.Namespace) -> int:
    """Print the file."""
    from idnp.cli.starter import starter_for
    from idnp.cli.starter_text import problem_text
    from idnp.files.paths import resolve
    from idnp.files.urdf import read_urdf

    path = resolve(arguments.robot, None)
    xacro_args = dict(arguments.xacro_args)
    description = read_urdf(path, xacro_args, visuals=False)
    starter = starter_for(description, arguments.tip, arguments.base)
    for warning in description.warnings:
        warn(warning)
    if starter.base_note:
        complain(f"note: {starter.base_note}")
    sys.stdout.write(problem_text(starter, Path(path).resolve(), xacro_args))
    return 0


def _assignment(text: str) -> tuple[str, str]:
    name, sign, value = text.partition(":=")
    if not (name and sign):
        raise argparse.ArgumentTypeError(f"must be NAME:=VALUE, not {text!r}")
    return name, value
