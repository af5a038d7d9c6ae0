"""The queries of `idnp plan --sweep`: each with other weights, or with other numbers in its problem file."""

from __future__ import annotations

import argparse
import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from idnp.errors import InputError
from idnp.model import capacity

if TYPE_CHECKING:
    from idnp.model.robot import Robot
    from idnp.problem.query import Problem, Query

Sweep = tuple[str, tuple[float, ...]]

MARK = "@"  # between a query's name and its values, in the name of a plan's file
WEIGHTS = ("effort", "time", "fuel")
_LONGEST_NAME = 250  # bytes, before the suffix
_KEYS = re.compile(r"[^./\\,@=\[\]\x00-\x1f]+(\.[^./\\,@=\[\]\x00-\x1f]+)*")


class Variant(NamedTuple):
    """The query named `origin`, and its robot, with the swept `values`. `query` is named `ORIGIN@KEY=VALUE`."""

    origin: str
    values: dict[str, float]
    robot: Robot
    query: Query


def parsed(text: str) -> Sweep:
    """An argument such as `time=0.01,0.1,1` or `robot.thrusters[*].max=5,10`."""
    keys, _, listed = text.partition("=")
    keys = re.sub(r"\[([^\[\]]+)\]", r".\1", keys.strip()).removeprefix("objective.")
    try:
        values = tuple(dict.fromkeys(float(value) + 0.0 for value in listed.split(",")))
    except ValueError:
        values = ()
    if not (_KEYS.fullmatch(keys) and values) or any(map(math.isnan, values)):
        example = "such as time=0.01,0.1,1 or scene.margin=0.05,0.1"
        raise argparse.ArgumentTypeError(
            f"must be a weight or a key of the file with its values, {example}, not {text!r}"
        )
    if keys in WEIGHTS and not all(0 <= value <= capacity.MAGNITUDE for value in values):
        raise argparse.ArgumentTypeError(f"a weight must be finite, and 0 or more, which is not so in {text!r}")
    return keys, values


def label_of(values: Mapping[str, float]) -> str:
    """Swept values as they stand in the name of a plan's file."""
    return ",".join(f"{keys}={value!r}".removesuffix(".0") for keys, value in values.items())


def changes_in(label: str) -> dict[str, float]:
    """The numbers of the problem file that `label_of` names. What is no such label names none."""
    try:
        return {keys: values[0] for keys, values in map(parsed, label.split(",")) if keys not in WEIGHTS}
    except argparse.ArgumentTypeError:
        return {}


def changed_problem(path: Path, changes: Mapping[str, float], visuals: bool = False) -> Problem:
    """The problem of a file with these numbers in place of its own. Raises `InputError`."""
    from idnp.files.problem import ProblemReader
    from idnp.files.text import blaming

    with blaming(f"with {label_of(changes)}"):
        return ProblemReader(path, None, visuals, changes).problem


def variants(path: Path, problem: Problem, queries: Sequence[Query], sweeps: Sequence[Sweep]) -> list[Variant]:
    """Each of these queries of a file with each combination of the values. Raises `InputError`."""
    values = dict(sweeps)
    if len(values) < len(sweeps):
        raise InputError("--sweep names a weight or a key twice: give all its values in one list")
    if (count := len(queries) * math.prod(map(len, values.values()))) > capacity.QUERIES:
        raise InputError(f"--sweep makes {count:,} queries; the most is {capacity.QUERIES:,}")
    keys = [key for key in values if key not in WEIGHTS]
    problems = _problems(path, problem, queries, {key: values[key] for key in keys})
    found = []
    for origin, combination in itertools.product(queries, itertools.product(*values.values())):
        chosen = dict(zip(values, combination, strict=True))
        robot, own = problems[tuple(chosen[key] for key in keys)]
        query = own[origin.name]
        objective = replace(query.objective, **{key: chosen[key] for key in chosen if key in WEIGHTS})
        label = label_of(chosen)
        query = replace(query, name=f"{origin.name}{MARK}{label}", objective=objective)
        if not any(getattr(objective, name) for name in WEIGHTS):
            raise InputError(f"--sweep: with {label}, every weight of the query {origin.name!r} is 0")
        if len(query.name.encode()) > _LONGEST_NAME:
            raise InputError(f"--sweep: with {label}, the name of the query {origin.name!r} is too long for a file")
        found.append(Variant(origin.name, chosen, robot, query))
    return found


def _problems(
    path: Path, problem: Problem, queries: Sequence[Query], values: Mapping[str, Sequence[float]]
) -> dict[tuple[float, ...], tuple[Robot, dict[str, Query]]]:
    """For each combination, the robot and the queries by name. Robots that are alike are one, and are compiled once."""
    from idnp.campaign.fingerprint import Fingerprints
    from idnp.cli.output import warn

    fingerprints = Fingerprints()
    robots = {fingerprints.of(problem.robot): problem.robot}
    warned = set(problem.warnings)
    found = {}
    digests = {}
    for combination in itertools.product(*values.values()):
        changes = dict(zip(values, combination, strict=True))
        own = changed_problem(path, changes) if changes else problem
        by_name = {query.name: query for query in own.queries}
        if any(query.name not in by_name for query in queries):
            raise InputError("--sweep cannot vary the name of a query")
        for warning in (each for each in own.warnings if each not in warned):
            warn(f"with {label_of(changes)}: {warning}")
            warned.add(warning)
        found[combination] = robots.setdefault(fingerprints.of(own.robot), own.robot), by_name
        digests[combination] = fingerprints.of(own.robot, [by_name[query.name] for query in queries])
    for place, (keys, listed) in enumerate(values.items()):
        first = next(iter(digests))
        along = {digests[(*first[:place], value, *first[place + 1 :])] for value in listed}
        if len(listed) > 1 and len(along) == 1:
            advice = "if they have that key of their own, write queries.*. before it"
            raise InputError(f"--sweep: {keys} changes nothing in the queries that are planned; {advice}")
    return found
