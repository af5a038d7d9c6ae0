"""Print the JSON Schema of the problem file, for editors."""

from __future__ import annotations

import argparse
import json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """`idnp schema` has no arguments."""


def run(arguments: argparse.Namespace) -> int:
    """Print the schema."""
    from idnp.files.json_schema import problem_schema

    print(json.dumps(problem_schema(), indent=2))
    return 0
