"""Print the path of an example problem, or copy it and its robot to a folder."""

from __future__ import annotations

import argparse
from pathlib import Path

from idnp.atomic import write_text
from idnp.errors import InputError
from idnp.files.example import EXAMPLES, example_problem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `idnp example`."""
    parser.add_argument("name", nargs="?", choices=list(EXAMPLES), default="paper_example", help="default: the first")
    parser.add_argument("--out", type=Path, metavar="DIR", help="copy the files here, and print the copy's path")


def run(arguments: argparse.Namespace) -> int:
    """Print the problem file's path."""
    problem = example_problem(arguments.name)
    print(problem if arguments.out is None else _copy(problem, arguments.out))
    return 0


def _copy(problem: Path, folder: Path) -> Path:
    reference = f"../urdf/{EXAMPLES[problem.stem]}"
    robot = problem.parent / reference
    copies = {
        folder / problem.name: problem.read_text(encoding="utf-8").replace(reference, robot.name),
        folder / robot.name: robot.read_text(encoding="utf-8"),
    }
    for path, text in copies.items():
        if path.is_file() and path.read_bytes() != text.encode():
            raise InputError(f"{path} is already there with other content: move it, or choose another folder")
    for path, text in copies.items():
        write_text(path, text)
    return folder / problem.name
